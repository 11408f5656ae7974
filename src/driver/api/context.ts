import { randomBytes } from 'node:crypto';
import { basename, dirname } from 'node:path';
import { type CheckpointInfo, checkCheckpointName } from '../../storage/checkpoint/catalog.js';
import { requireFunctions, requireOptions, requirePartitions, wrongArgument } from '../../validation.js';
import type { Backend, BackendOptions } from '../backends/backend.js';
import { createLocalBackend } from '../backends/local/local-backend.js';
import { type CallSite, callSite } from '../closure/call-site.js';
import type { SerializedClosure } from '../closure/serialized-closure.js';
import type { Accumulator, Broadcast } from '../closure/shared/index.js';
import { type FileSource, FileSources, type RecordClass } from '../files/file-sources.js';
import type { ContextEvents, Metrics } from '../insight/index.js';
import { Insight } from '../insight/insight.js';
import { UNION } from '../plan/operators/regrouped.js';
import { fileInput, numberRange, parallelized, rangeLength, withClasses } from '../plan/operators/sources.js';
import type { LogicalOperator } from '../plan/rdd-node.js';
import { checkpointFile } from '../scheduler/checkpoint/checkpoint-file.js';
import { type ContextOptions, checkOptions } from './context-options.js';
import { Engine } from './engine.js';
import type { Inferred } from './inference.js';
import { RDD } from './rdd.js';
import { handleOf } from './rdd-base.js';

/** Starts a context: on this machine's cores unless `backend` says otherwise. */
export async function createContext(options: ContextOptions = {}): Promise<Context> {
  const checked = checkOptions(options);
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

/** Makes RDDs and runs their jobs. Get one from `createContext`. */
export class Context extends FileSources {
  readonly #engine: Engine;

  /** @internal */
  constructor(engine: Engine) {
    super();
    this.#engine = engine;
    Object.defineProperty(this, Symbol.for('lambda-rdd.driver-only'), { value: 'the context' });
  }

  /** Tasks in flight, and the partition count of a source that names none. */
  get defaultParallelism(): number {
    return this.#engine.services.backend.parallelism;
  }

  /** An RDD of a copy of the rows, sliced evenly and in order. */
  parallelize<T extends Inferred>(rows: Iterable<T>, partitions: number = this.defaultParallelism): RDD<T> {
    return this.#fromRows(callSite('parallelize'), rows, partitions);
  }

  /** Another name for `parallelize`. */
  makeRDD<T extends Inferred>(rows: Iterable<T>, partitions?: number): RDD<T> {
    return this.#fromRows(callSite('makeRDD'), rows, partitions);
  }

  /** The numbers from `start` up to, but not including, `end`. With one argument, from 0 up to it. */
  range(start: number, end?: number, step = 1, partitions: number = this.defaultParallelism): RDD<number> {
    const site = callSite('range');
    const [from, to] = end === undefined ? [0, start] : [start, end];
    for (const bound of [from, to]) {
      if (typeof bound !== 'number' || !(Math.abs(bound) <= Number.MAX_SAFE_INTEGER))
        throw wrongArgument('range', 'finite numbers up to 2^53', bound);
    }
    if (!Number.isFinite(step) || step === 0)
      throw wrongArgument('range', 'a step that is a number other than 0', step);
    const count = rangeLength(from, to, step);
    if (!Number.isSafeInteger(count)) throw wrongArgument('range', 'a step that gives fewer than 2^53 numbers', step);
    return this.#source(site, numberRange(from, step, count, requirePartitions('range', partitions)));
  }

  /** An RDD with no partitions. */
  emptyRDD<T = never>(): RDD<T> {
    return this.#source(callSite('emptyRDD'), parallelized([], 0, this.#engine.services.shipper));
  }

  /** The records of all the RDDs, duplicates included. */
  union<T>(rdds: Iterable<RDD<T>>): RDD<T> {
    if (typeof rdds?.[Symbol.iterator] !== 'function') throw wrongArgument('union', 'an array of RDDs', rdds);
    return new RDD(
      this.#engine.derive(
        callSite('union'),
        [...rdds].map((rdd) => handleOf('union', rdd)),
        UNION,
      ),
    );
  }

  /**
   * Reads a checkpoint without the program that wrote it, by its name in `checkpointDir` or by its path. Stored
   * instances need their `classes`, unless this context's functions already use them.
   */
  checkpointFile<T = unknown>(nameOrUri: string, options: { classes?: readonly RecordClass[] } = {}): RDD<T> {
    const site = callSite('checkpointFile');
    if (typeof nameOrUri !== 'string') throw wrongArgument(site.operator, "a checkpoint's name or path", nameOrUri);
    requireOptions(site.operator, options, ['classes']);
    const isPath = /[\\/]/.test(nameOrUri);
    const name = isPath ? basename(nameOrUri) : nameOrUri;
    checkCheckpointName(name);
    const catalog = isPath ? this.#engine.catalogAt(dirname(nameOrUri)) : this.#engine.catalog(site.operator);
    return this.#source(site, withClasses(checkpointFile(catalog, name), this.#storedClasses(site, options.classes)));
  }

  /** Sends a value to each container once, to be shared by its tasks and read through `.value`. */
  broadcast<T>(value: T): Broadcast<T> {
    return this.#engine.services.shipper.broadcast(value, callSite('broadcast'));
  }

  /** A total that tasks add to and the driver reads. A task's additions count once, however often it ran. */
  accumulator(zero: number): Accumulator<number>;
  /** The same for any other type, with the function that merges two values of it. */
  accumulator<T>(zero: T, merge?: (a: T, b: T) => T): Accumulator<T>;
  accumulator<T>(zero: T, merge?: (a: T, b: T) => T): Accumulator<T> {
    return this.#engine.services.shipper.accumulator(zero, merge, callSite('accumulator'));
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

  /** @internal Where each file reader's RDD comes from. */
  protected fromFiles<T>(source: FileSource): RDD<T> {
    const site = callSite(source.operator);
    const classes = source.format.kind === 'object' ? this.#storedClasses(site, source.classes) : [];
    return this.#source<T>(site, withClasses(fileInput(source), classes)).setName(source.label);
  }

  /** The classes that stored records may regain: those given, or else any that the context has met. */
  #storedClasses({ operator }: CallSite, classes: readonly RecordClass[] | undefined): readonly SerializedClosure[] {
    const { shipper } = this.#engine.services;
    if (classes === undefined) return shipper.classClosures();
    if (!Array.isArray(classes)) throw wrongArgument(operator, 'an array for classes', classes);
    requireFunctions(operator, ...classes);
    return shipper.registerClasses(classes);
  }

  #fromRows<T>(site: CallSite, rows: Iterable<T>, partitions = this.defaultParallelism): RDD<T> {
    if (typeof rows?.[Symbol.iterator] !== 'function')
      throw wrongArgument(site.operator, 'an array or another iterable', rows);
    const array = Array.isArray(rows) ? rows : [...rows];
    return this.#source(
      site,
      parallelized(array, requirePartitions(site.operator, partitions), this.#engine.services.shipper),
    );
  }

  #source<T>(site: CallSite, logical: LogicalOperator): RDD<T> {
    return new RDD(this.#engine.derive(site, [], logical));
  }
}
