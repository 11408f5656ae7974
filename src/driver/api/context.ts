import { randomBytes } from 'node:crypto';
import type {
  BinaryFilesOptions,
  CsvOptions,
  CsvOptionsFor,
  CsvRow,
  CsvTypes,
  CsvValue,
  InputPath,
  JsonLinesOptions,
  JsonOptions,
  ObjectFileOptions,
  ParquetOptions,
  RecordClass,
  TextFileOptions,
  WholeTextOptions,
  WithoutPath,
  WithPath,
} from '../../formats/index.js';
import type { CheckpointInfo } from '../../storage/checkpoint/catalog.js';
import { requireFunctions, wrongArgument } from '../../validation.js';
import type { Backend, BackendOptions } from '../backends/backend.js';
import { createLocalBackend } from '../backends/local/local-backend.js';
import { callSite } from '../closure/call-site.js';
import { keepOnDriver } from '../closure/driver-only.js';
import { accumulationOf } from '../closure/shared/accumulator.js';
import type { Accumulator, AccumulatorFunctions, Broadcast } from '../closure/shared/index.js';
import type { ContextEvents, Metrics } from '../insight/index.js';
import { Insight } from '../insight/insight.js';
import { type ContextOptions, checkContextOptions } from './context-options.js';
import { Engine } from './engine.js';
import type { Inferred } from './inference.js';
import { RDD } from './rdd.js';
import * as sources from './sources.js';

/** Starts a context: on this machine's cores unless `backend` says otherwise. */
export async function createContext(options: ContextOptions = {}): Promise<Context> {
  const checked = checkContextOptions(options);
  const {
    backend: name,
    stack,
    region,
    endpoint,
    credentials,
    parallelism,
    memoryMb,
    scratchDir,
    taskTimeoutMs,
  } = checked;
  const insight = new Insight({ backend: name, progress: checked.progress, prices: checked.prices });
  const contextId = randomBytes(8).toString('hex');
  let engine: Engine | undefined;
  const backend = await createBackend({
    ...{ name, contextId, stack, region, endpoint, credentials, parallelism, memoryMb, scratchDir, taskTimeoutMs },
    print: (printed) => insight.print(printed),
    stop: async () => engine?.stop(),
  });
  try {
    engine = new Engine(contextId, checked, backend, insight);
  } catch (error) {
    await backend.close();
    throw error;
  }
  insight.attach(backend);
  return new Context(engine);
}

async function createBackend(options: BackendOptions): Promise<Backend> {
  if (options.name === 'local') return createLocalBackend(options);
  return (await import('../backends/lambda/lambda-backend.js')).createLambdaBackend(options);
}

/**
 * Makes RDDs and runs their jobs. Get one from `createContext`. Each reader returns at once, and looks for its files
 * when the RDD is first used.
 */
export class Context {
  readonly #engine: Engine;

  /** @internal */
  constructor(engine: Engine) {
    this.#engine = engine;
  }

  /** Tasks in flight, and the partition count of a source that names none. */
  get defaultParallelism(): number {
    return this.#engine.services.backend.parallelism;
  }

  /** An RDD of a copy of the rows, sliced evenly and in order. */
  parallelize<T extends Inferred>(rows: Iterable<T>, partitions: number = this.defaultParallelism): RDD<T> {
    return new RDD(sources.fromRows(this.#engine, callSite('parallelize'), rows, partitions));
  }

  /** Another name for `parallelize`. */
  makeRDD<T extends Inferred>(rows: Iterable<T>, partitions?: number): RDD<T> {
    const slices = partitions === undefined ? this.defaultParallelism : partitions;
    return new RDD(sources.fromRows(this.#engine, callSite('makeRDD'), rows, slices));
  }

  /** The numbers from `start` up to, but not including, `end`. With one argument, from 0 up to it. */
  range(start: number, end?: number, step = 1, partitions: number = this.defaultParallelism): RDD<number> {
    return new RDD(sources.range(this.#engine, callSite('range'), start, end, step, partitions));
  }

  /** An RDD with no partitions. */
  emptyRDD<T = never>(): RDD<T> {
    return new RDD(sources.empty(this.#engine, callSite('emptyRDD')));
  }

  /** The records of all the RDDs, duplicates included. */
  union<T>(rdds: Iterable<RDD<T>>): RDD<T> {
    return new RDD(sources.union(this.#engine, callSite('union'), rdds));
  }

  /** The lines of text files, without their ends (LF, CRLF or CR). A number stands for `minPartitions`. */
  textFile(path: InputPath, options?: number | (TextFileOptions & WithoutPath)): RDD<string>;
  /** The same, each with the path of its file. */
  textFile(path: InputPath, options: TextFileOptions & WithPath): RDD<[string, string]>;
  textFile<T>(path: InputPath, options?: number | TextFileOptions): RDD<T> {
    return new RDD(sources.fromFiles(this.#engine, callSite('textFile'), 'text', path, options));
  }

  /** A `[path, text]` pair for each file. A number stands for `minPartitions`. */
  wholeTextFiles(path: InputPath, options?: number | WholeTextOptions): RDD<[string, string]> {
    return new RDD(sources.fromFiles(this.#engine, callSite('wholeTextFiles'), 'wholeText', path, options));
  }

  /** A `[path, bytes]` pair for each file. A number stands for `minPartitions`. */
  binaryFiles(path: InputPath, options?: number | BinaryFilesOptions): RDD<[string, Buffer]> {
    return new RDD(sources.fromFiles(this.#engine, callSite('binaryFiles'), 'binary', path, options));
  }

  /** The JSON value on each line that is not blank. An integer past 2^53 comes as a BigInt. `T` is not checked. */
  jsonLines<T = Record<string, unknown>>(path: InputPath, options?: number | (JsonLinesOptions & WithoutPath)): RDD<T>;
  /** The same, each with the path of its file. */
  jsonLines<T = Record<string, unknown>>(path: InputPath, options: JsonLinesOptions & WithPath): RDD<[string, T]>;
  jsonLines<T>(path: InputPath, options?: number | JsonLinesOptions): RDD<T> {
    return new RDD(sources.fromFiles(this.#engine, callSite('jsonLines'), 'jsonLines', path, options));
  }

  /**
   * The JSON documents in each file, however they are indented or joined. An array gives a row for each element. Files
   * are streamed, but not split. `T` is not checked.
   *
   * @example
   * ```ts
   * const calls = sc.json('s3://logs/AWSLogs/123456789012/CloudTrail', { records: 'Records' });
   * ```
   */
  json<T = Record<string, unknown>>(path: InputPath, options?: number | (JsonOptions & WithoutPath)): RDD<T>;
  /** The same, each with the path of its file. */
  json<T = Record<string, unknown>>(path: InputPath, options: JsonOptions & WithPath): RDD<[string, T]>;
  json<T>(path: InputPath, options?: number | JsonOptions): RDD<T> {
    return new RDD(sources.fromFiles(this.#engine, callSite('json'), 'json', path, options));
  }

  /** The rows of CSV files that have no header, as arrays of strings. */
  csv(path: InputPath, options: CsvOptions & WithoutPath & { header: false; types?: undefined }): RDD<string[]>;
  /** The same, each with the path of its file. */
  csv(path: InputPath, options: CsvOptions & WithPath & { header: false; types?: undefined }): RDD<[string, string[]]>;
  /** The rows of CSV files that have no header, as arrays whose typed columns are given by position. */
  csv<const Types extends CsvTypes>(
    path: InputPath,
    options: CsvOptions<Types> & WithoutPath & { header: false },
  ): RDD<(string | CsvValue<Types[keyof Types]>)[]>;
  /** The same, each with the path of its file. */
  csv<const Types extends CsvTypes>(
    path: InputPath,
    options: CsvOptions<Types> & WithPath & { header: false },
  ): RDD<[string, (string | CsvValue<Types[keyof Types]>)[]]>;
  /** The rows of CSV files, as objects keyed by each file's header. Values are strings, but for columns in `types`. */
  csv<const Types extends CsvTypes = Record<never, never>>(
    path: InputPath,
    options?: number | (CsvOptions<Types> & WithoutPath),
  ): RDD<CsvRow<Types>>;
  /** The same, each with the path of its file. */
  csv<const Types extends CsvTypes = Record<never, never>>(
    path: InputPath,
    options: CsvOptions<Types> & WithPath,
  ): RDD<[string, CsvRow<Types>]>;
  /**
   * The rows of CSV files, as a type of your own. `types` must give each of its fields that is not a string.
   *
   * @example
   * ```ts
   * interface Order { id: string; amount: number | null }
   * const orders = sc.csv<Order>('orders.csv', { types: { amount: 'number' } });
   * ```
   */
  csv<Row extends object>(path: InputPath, ...options: CsvOptionsFor<Row, WithoutPath>): RDD<Row>;
  /** The same, each with the path of its file. */
  csv<Row extends object>(path: InputPath, ...options: Required<CsvOptionsFor<Row, WithPath>>): RDD<[string, Row]>;
  csv<T>(path: InputPath, options?: unknown): RDD<T> {
    return new RDD(sources.fromFiles(this.#engine, callSite('csv'), 'csv', path, options));
  }

  /** The rows of Parquet files, or of a Delta or Iceberg table, as objects. `T` is not checked. */
  parquet<T = Record<string, unknown>>(path: InputPath, options?: number | (ParquetOptions & WithoutPath)): RDD<T>;
  /** The same, each with the path of its file. */
  parquet<T = Record<string, unknown>>(path: InputPath, options: ParquetOptions & WithPath): RDD<[string, T]>;
  parquet<T>(path: InputPath, options?: number | ParquetOptions): RDD<T> {
    return new RDD(sources.fromFiles(this.#engine, callSite('parquet'), 'parquet', path, options));
  }

  /** The records that `saveAsObjectFile` wrote, exactly as they were. `T` is not checked. */
  objectFile<T = unknown>(path: InputPath, options?: number | (ObjectFileOptions & WithoutPath)): RDD<T>;
  /** The same, each with the path of its file. */
  objectFile<T = unknown>(path: InputPath, options: ObjectFileOptions & WithPath): RDD<[string, T]>;
  objectFile<T>(path: InputPath, options?: number | ObjectFileOptions): RDD<T> {
    return new RDD(sources.fromFiles(this.#engine, callSite('objectFile'), 'object', path, options));
  }

  /**
   * Reads a checkpoint without the program that wrote it, by its name in `checkpointDir` or by its path. Stored
   * instances need their `classes`, unless this context's functions already use them.
   */
  checkpointFile<T = unknown>(nameOrUri: string, options: { classes?: readonly RecordClass[] } = {}): RDD<T> {
    return new RDD(sources.fromCheckpoint(this.#engine, callSite('checkpointFile'), nameOrUri, options));
  }

  /** Sends a value to each container once, to be shared by its tasks and read through `.value`. */
  broadcast<T>(value: T): Broadcast<T> {
    return this.#engine.services.shipper.broadcast(value, callSite('broadcast'));
  }

  /** A total that tasks add to and the driver reads. A task's additions count once, however often it ran. */
  accumulator(zero: number): Accumulator<number>;
  /** The same for any other type, with the function that merges two values of it. */
  accumulator<T>(zero: T, merge?: (a: T, b: T) => T): Accumulator<T>;
  /**
   * For additions of another type than the total. Each task adds to a fresh copy of `zero`, which must be neutral.
   *
   * @example
   * const seen = sc.accumulator(new Set<string>(), {
   *   add: (all, word: string) => all.add(word),
   *   merge: (a, b) => new Set([...a, ...b]),
   * });
   */
  accumulator<T, A>(zero: T, functions: AccumulatorFunctions<T, A>): Accumulator<T, A>;
  accumulator(zero: unknown, how?: unknown): Accumulator<unknown> {
    return this.#engine.services.shipper.accumulator(zero, accumulationOf(zero, how), callSite('accumulator'));
  }

  /**
   * An accumulator that lists what is added to it, in the order in which tasks end.
   *
   * @example
   * const odd = sc.collectionAccumulator<number>();
   * await sc.range(0, 4, 1, 1).foreach((n) => n % 2 && odd.add(n));
   * odd.value; // => [1, 3]
   */
  collectionAccumulator<T>(): Accumulator<T[], T> {
    const site = callSite('collectionAccumulator');
    return this.#engine.services.shipper.accumulator([], { by: 'list' }, site) as Accumulator<T[], T>;
  }

  /** Sets the folder or `s3://` prefix for the checkpoints that are marked from now on. */
  setCheckpointDir(dir: string): void {
    if (typeof dir !== 'string' || dir === '')
      throw wrongArgument('setCheckpointDir', 'a path or an s3:// prefix', dir);
    this.#engine.setCheckpointDir(dir);
  }

  /** The checkpoints in `checkpointDir`, by name. */
  async listCheckpoints(): Promise<CheckpointInfo[]> {
    return this.#engine.catalog('listCheckpoints').list();
  }

  /** Deletes a checkpoint, and says whether there was one. */
  async deleteCheckpoint(name: string): Promise<boolean> {
    return this.#engine.catalog('deleteCheckpoint').delete(name);
  }

  /** Runs `fn`, and lets the signal cancel the jobs that it starts, and no others. */
  withSignal<T>(signal: AbortSignal, fn: () => T): T {
    if (typeof signal?.addEventListener !== 'function') throw wrongArgument('withSignal', 'an AbortSignal', signal);
    requireFunctions('withSignal', fn);
    return this.#engine.withSignal(signal, fn);
  }

  /** Listens to an event, until the function that this returns is called. */
  on<Name extends keyof ContextEvents>(name: Name, listener: (event: ContextEvents[Name]) => unknown): () => void {
    return this.#engine.services.insight.on(name, listener);
  }

  /** Totals so far, with the bill and advice on what to cache. */
  metrics(): Metrics {
    return this.#engine.services.insight.metrics();
  }

  /** Writes one self-contained HTML file about the jobs so far. */
  writeReport(path: string): Promise<void> {
    return this.#engine.services.insight.writeReport(path);
  }

  /** Cancels running jobs, and frees everything but checkpoints and saved files. */
  stop(): Promise<void> {
    return this.#engine.stop();
  }

  /** Calls `stop()`, for `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.stop();
  }
}

keepOnDriver(Context, 'the context');
