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
import { print } from '../insight/print.js';
import { type ContextOptions, checkContextOptions } from './context-options.js';
import { Engine } from './engine.js';
import type { Inferred } from './inference.js';
import { RDD } from './rdd.js';
import * as sources from './sources.js';

/**
 * Starts a context: on this machine's cores unless `backend` says otherwise.
 *
 * @example
 * await using sc = await createContext({ parallelism: 2 });
 * await sc.range(5).sum(); // => 10
 */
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
    print,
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

  // Making RDDs

  /**
   * Tasks in flight, and the partition count of a source that names none.
   *
   * @example
   * await using sc = await createContext({ parallelism: 2 });
   * sc.defaultParallelism; // => 2
   */
  get defaultParallelism(): number {
    return this.#engine.services.backend.parallelism;
  }

  /**
   * An RDD of a copy of the rows, sliced evenly and in order.
   *
   * @example
   * await sc.parallelize(['a', 'b', 'c', 'd'], 2).glom().collect(); // => [['a', 'b'], ['c', 'd']]
   */
  parallelize<T extends Inferred>(rows: Iterable<T>, partitions: number = this.defaultParallelism): RDD<T> {
    return new RDD(sources.fromRows(this.#engine, callSite('parallelize'), rows, partitions));
  }

  /**
   * Another name for `parallelize`.
   *
   * @example
   * await sc.makeRDD(['a', 'b']).collect(); // => ['a', 'b']
   */
  makeRDD<T extends Inferred>(rows: Iterable<T>, partitions?: number): RDD<T> {
    const slices = partitions === undefined ? this.defaultParallelism : partitions;
    return new RDD(sources.fromRows(this.#engine, callSite('makeRDD'), rows, slices));
  }

  /**
   * The numbers from `start` up to, but not including, `end`. With one argument, from 0 up to it.
   *
   * @example
   * await sc.range(0, 10, 3).collect(); // => [0, 3, 6, 9]
   */
  range(start: number, end?: number, step = 1, partitions: number = this.defaultParallelism): RDD<number> {
    return new RDD(sources.range(this.#engine, callSite('range'), start, end, step, partitions));
  }

  /**
   * An RDD with no partitions.
   *
   * @example
   * await sc.emptyRDD<string>().count(); // => 0
   */
  emptyRDD<T = never>(): RDD<T> {
    return new RDD(sources.empty(this.#engine, callSite('emptyRDD')));
  }

  /**
   * The records of all the RDDs, duplicates included.
   *
   * @example
   * await sc.union([sc.range(1), sc.range(2), sc.range(3)]).collect(); // => [0, 0, 1, 0, 1, 2]
   */
  union<T>(rdds: Iterable<RDD<T>>): RDD<T> {
    return new RDD(sources.union(this.#engine, callSite('union'), rdds));
  }

  // Reading files

  /**
   * The lines of text files, without their ends (LF, CRLF or CR). A number stands for `minPartitions`.
   *
   * @example
   * writeFileSync('play.txt', 'to be\nor not\n');
   * await sc.textFile('*.txt').collect(); // => ['to be', 'or not']
   */
  textFile(path: InputPath, options?: number | (TextFileOptions & WithoutPath)): RDD<string>;
  /** The same, each with the path of its file. */
  textFile(path: InputPath, options: TextFileOptions & WithPath): RDD<[string, string]>;
  textFile<T>(path: InputPath, options?: number | TextFileOptions): RDD<T> {
    return new RDD(sources.fromFiles(this.#engine, callSite('textFile'), 'text', path, options));
  }

  /**
   * A `[path, text]` pair for each file. A number stands for `minPartitions`.
   *
   * @example
   * writeFileSync('play.txt', 'to be\nor not\n');
   * await sc.wholeTextFiles('*.txt').values().collect(); // => ['to be\nor not\n']
   */
  wholeTextFiles(path: InputPath, options?: number | WholeTextOptions): RDD<[string, string]> {
    return new RDD(sources.fromFiles(this.#engine, callSite('wholeTextFiles'), 'wholeText', path, options));
  }

  /**
   * A `[path, bytes]` pair for each file. A number stands for `minPartitions`.
   *
   * @example
   * writeFileSync('image.bin', Buffer.from([1, 2, 3]));
   * await sc.binaryFiles('*.bin').map(([, bytes]) => bytes.length).collect(); // => [3]
   */
  binaryFiles(path: InputPath, options?: number | BinaryFilesOptions): RDD<[string, Buffer]> {
    return new RDD(sources.fromFiles(this.#engine, callSite('binaryFiles'), 'binary', path, options));
  }

  /**
   * The JSON value on each line that is not blank. An integer past 2^53 comes as a BigInt. `T` is not checked.
   *
   * @example
   * writeFileSync('hits.jsonl', '{"page":"/"}\n{"page":"/help"}\n');
   * await sc.jsonLines<{ page: string }>('hits.jsonl').map((hit) => hit.page).collect(); // => ['/', '/help']
   */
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
   * writeFileSync('trail.json', '{ "Records": [{ "id": 1 }, { "id": 2 }] }');
   * await sc.json('trail.json', { records: 'Records' }).collect(); // => [{ id: 1 }, { id: 2 }]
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
  /**
   * The rows of CSV files, as objects keyed by each file's header. Values are strings, but for columns in `types`.
   *
   * @example
   * writeFileSync('prices.csv', 'item,price\ntea,9.50\n');
   * await sc.csv('prices.csv', { types: { price: 'number' } }).collect(); // => [{ item: 'tea', price: 9.5 }]
   */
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
   * interface Order { id: string; amount: number | null }
   * writeFileSync('orders.csv', 'id,amount\nA1,20\n');
   * await sc.csv<Order>('orders.csv', { types: { amount: 'number' } }).first(); // => { id: 'A1', amount: 20 }
   */
  csv<Row extends object>(path: InputPath, ...options: CsvOptionsFor<Row, WithoutPath>): RDD<Row>;
  /** The same, each with the path of its file. */
  csv<Row extends object>(path: InputPath, ...options: Required<CsvOptionsFor<Row, WithPath>>): RDD<[string, Row]>;
  csv<T>(path: InputPath, options?: unknown): RDD<T> {
    return new RDD(sources.fromFiles(this.#engine, callSite('csv'), 'csv', path, options));
  }

  /**
   * The rows of Parquet files, or of a Delta or Iceberg table, as objects. `T` is not checked.
   *
   * @example
   * await sc.parallelize([{ item: 'tea', price: 9 }]).saveAsParquet('prices');
   * await sc.parquet('prices', { columns: ['price'] }).collect(); // => [{ price: 9 }]
   */
  parquet<T = Record<string, unknown>>(path: InputPath, options?: number | (ParquetOptions & WithoutPath)): RDD<T>;
  /** The same, each with the path of its file. */
  parquet<T = Record<string, unknown>>(path: InputPath, options: ParquetOptions & WithPath): RDD<[string, T]>;
  parquet<T>(path: InputPath, options?: number | ParquetOptions): RDD<T> {
    return new RDD(sources.fromFiles(this.#engine, callSite('parquet'), 'parquet', path, options));
  }

  /**
   * The records that `saveAsObjectFile` wrote, exactly as they were. `T` is not checked.
   *
   * @example
   * await sc.parallelize([new Date(0)]).saveAsObjectFile('dates');
   * await sc.objectFile<Date>('dates').collect(); // => [new Date(0)]
   */
  objectFile<T = unknown>(path: InputPath, options?: number | (ObjectFileOptions & WithoutPath)): RDD<T>;
  /** The same, each with the path of its file. */
  objectFile<T = unknown>(path: InputPath, options: ObjectFileOptions & WithPath): RDD<[string, T]>;
  objectFile<T>(path: InputPath, options?: number | ObjectFileOptions): RDD<T> {
    return new RDD(sources.fromFiles(this.#engine, callSite('objectFile'), 'object', path, options));
  }

  /**
   * Reads a checkpoint without the program that wrote it, by its name in `checkpointDir` or by its path. Stored
   * instances need their `classes`, unless this context's functions already use them.
   *
   * @example
   * sc.setCheckpointDir('checkpoints');
   * await sc.range(3).checkpoint({ name: 'numbers' }).count();
   * await sc.checkpointFile<number>('numbers').collect(); // => [0, 1, 2]
   */
  checkpointFile<T = unknown>(nameOrUri: string, options: { classes?: readonly RecordClass[] } = {}): RDD<T> {
    return new RDD(sources.fromCheckpoint(this.#engine, callSite('checkpointFile'), nameOrUri, options));
  }

  // Shared values

  /**
   * Sends a value to each container once, to be shared by its tasks and read through `.value`.
   *
   * @example
   * const countries = sc.broadcast(new Map([['de', 'Germany']]));
   * await sc.parallelize(['de']).map((code) => countries.value.get(code)).collect(); // => ['Germany']
   */
  broadcast<T>(value: T): Broadcast<T> {
    return this.#engine.services.shipper.broadcast(value, callSite('broadcast'));
  }

  /**
   * A total that tasks add to and the driver reads. A task's additions count once, however often it ran.
   *
   * @example
   * const blank = sc.accumulator(0);
   * await sc.parallelize(['a', '', '']).foreach((line) => line === '' && blank.add(1));
   * blank.value; // => 2
   */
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
   * await sc.parallelize(['to', 'be', 'to']).foreach((word) => seen.add(word));
   * seen.value; // => new Set(['to', 'be'])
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

  // Managing checkpoints

  /**
   * Sets the folder or `s3://` prefix for the checkpoints that are marked from now on.
   *
   * @example
   * sc.setCheckpointDir('checkpoints');
   * await sc.range(3).checkpoint({ name: 'numbers' }).count(); // => 3
   */
  setCheckpointDir(dir: string): void {
    if (typeof dir !== 'string' || dir === '')
      throw wrongArgument('setCheckpointDir', 'a path or an s3:// prefix', dir);
    this.#engine.setCheckpointDir(dir);
  }

  /**
   * The checkpoints in `checkpointDir`, by name.
   *
   * @example
   * sc.setCheckpointDir('checkpoints');
   * await sc.range(3).checkpoint({ name: 'numbers' }).count();
   * (await sc.listCheckpoints()).map(({ name, rows }) => [name, rows]); // => [['numbers', 3]]
   */
  async listCheckpoints(): Promise<CheckpointInfo[]> {
    return this.#engine.catalog('listCheckpoints').list();
  }

  /**
   * Deletes a checkpoint, and says whether there was one.
   *
   * @example
   * sc.setCheckpointDir('checkpoints');
   * await sc.range(3).checkpoint({ name: 'numbers' }).count();
   * await sc.deleteCheckpoint('numbers'); // => true
   */
  async deleteCheckpoint(name: string): Promise<boolean> {
    return this.#engine.catalog('deleteCheckpoint').delete(name);
  }

  // Watching and ending jobs

  /**
   * Runs `fn`, and lets the signal cancel the jobs that it starts, and no others.
   *
   * @example
   * await sc.withSignal(AbortSignal.timeout(60_000), () => sc.range(5).sum()); // => 10
   */
  withSignal<T>(signal: AbortSignal, fn: () => T): T {
    if (typeof signal?.addEventListener !== 'function') throw wrongArgument('withSignal', 'an AbortSignal', signal);
    requireFunctions('withSignal', fn);
    return this.#engine.withSignal(signal, fn);
  }

  /**
   * Listens to an event, until the function that this returns is called.
   *
   * @example
   * const actions: string[] = [];
   * const stopListening = sc.on('jobStart', (job) => actions.push(job.action));
   * await sc.range(5).count();
   * stopListening();
   * actions; // => ['count']
   */
  on<Name extends keyof ContextEvents>(name: Name, listener: (event: ContextEvents[Name]) => unknown): () => void {
    return this.#engine.services.insight.on(name, listener);
  }

  /**
   * Totals so far, with the bill and advice on what to cache.
   *
   * @example
   * const before = sc.metrics().tasks;
   * await sc.parallelize([1, 2, 3], 3).count();
   * sc.metrics().tasks - before; // => 3
   */
  metrics(): Metrics {
    return this.#engine.services.insight.metrics();
  }

  /**
   * Writes one self-contained HTML file about the jobs so far.
   *
   * @example
   * await sc.range(5).count();
   * await sc.writeReport('report.html');
   */
  writeReport(path: string): Promise<void> {
    return this.#engine.services.insight.writeReport(path);
  }

  /**
   * Cancels running jobs, and frees everything but checkpoints and saved files.
   *
   * @example
   * const sc = await createContext();
   * try {
   *   await sc.range(5).count(); // => 5
   * } finally {
   *   await sc.stop();
   * }
   */
  stop(): Promise<void> {
    return this.#engine.stop();
  }

  /**
   * Calls `stop()`, for `await using`.
   *
   * @example
   * await using sc = await createContext();
   * await sc.range(5).count(); // => 5
   */
  [Symbol.asyncDispose](): Promise<void> {
    return this.stop();
  }
}

keepOnDriver(Context, 'the context');
