// The options and results of an RDD's methods. They are apart from the functions that use them, so that the published
// declarations lead to nothing internal.

/** Options for `checkpoint()`. */
export interface CheckpointOptions {
  /** With a name, a later run whose lineage is the same resumes from it. Default: a generated one, which never resumes. */
  name?: string;
  /** Change it to recompute when something that the lineage does not show has changed, such as a database. */
  version?: string | number;
  /**
   * Also keeps what was made from each input file, so that a later run reads only the files that are new or changed. It
   * works through shuffles, and needs a `name`. Default: false.
   */
  incremental?: boolean;
  /**
   * Reuses finished work although functions, or what they capture or read, have changed. Only a new `version`, which
   * must be given, or new input then recomputes it. Default: false.
   */
  ignoreCodeChanges?: boolean;
}

/** Options for `mapAsync()`. */
export interface MapAsyncOptions {
  /** Calls in flight in each task. Default: 8, or with `ratePerSecond` as many as that, from 8 to 256. */
  concurrency?: number;
  /** The most calls to start in a second, over all tasks together and counting retries. Default: no limit. */
  ratePerSecond?: number;
  /**
   * How often a record's call is tried again when it throws, after waits that double from about 0.2 s up to 30 s. If
   * the last try fails, so does the job. Default: 0, which leaves a failure to the retry of the whole task.
   */
  retries?: number;
}

/** Options for `pipe()`. */
export interface PipeOptions {
  /** Variables to add to the command's environment. Default: none. */
  env?: Readonly<Record<string, string>>;
}

/** What `stats()` gives. */
export interface Stats {
  /** How many numbers there are. */
  readonly count: number;
  /** Their total. */
  readonly sum: number;
  /** 0 if there are none, as in Spark. */
  readonly mean: number;
  /** `Infinity` if there are none. */
  readonly min: number;
  /** `-Infinity` if there are none. */
  readonly max: number;
  /** Of the population: divided by `count`. */
  readonly variance: number;
  /** The root of `variance`. */
  readonly stdev: number;
  /** Of a sample: divided by `count - 1`. */
  readonly sampleVariance: number;
  /** The root of `sampleVariance`. */
  readonly sampleStdev: number;
}
