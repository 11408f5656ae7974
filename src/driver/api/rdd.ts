import { inspect } from 'node:util';
import type { CsvSaveOptions, ParquetSaveOptions, Respread, SaveOptions, UntypedColumns } from '../../formats/index.js';
import { wrongArgument } from '../../validation.js';
import { callSite } from '../closure/call-site.js';
import { keepOnDriver } from '../closure/driver-only.js';
import { GLOM, plainStep, WITH_UNIQUE_ID, ZIPPED } from '../plan/operators/narrow.js';
import { CARTESIAN, UNION } from '../plan/operators/regrouped.js';
import { StorageLevel } from '../plan/storage-level.js';
import { debugString, titleOf } from '../scheduler/describe-lineage.js';
import * as collecting from './actions/collecting.js';
import { explain } from './actions/explain.js';
import { iterateRows } from './actions/local-iterator.js';
import * as numeric from './actions/numeric.js';
import * as reducing from './actions/reducing.js';
import { collectRows, inspectLineage } from './actions/run-action.js';
import { save } from './actions/saving.js';
import { bindHandle, derive, type Handle, isRdd } from './handle.js';
import type { Inferred, Merged, Pair, Partitioning, PartitionResult } from './inference.js';
import { ignoredInitialValue, oneOtherOnly } from './misuse.js';
import type { CheckpointOptions, MapAsyncOptions, PipeOptions, Stats } from './operator-types.js';
import * as persistence from './persistence.js';
import * as sketches from './sketches.js';
import * as keyed from './transformations/keyed.js';
import * as narrow from './transformations/narrow.js';
import * as outside from './transformations/outside.js';
import * as shuffling from './transformations/shuffling.js';

/**
 * A lazy, partitioned collection. Transformations return a new RDD at once; actions run a job and return a promise.
 *
 * Keys compare by value. An operator that brings equal keys together takes `n`, its number of partitions or a
 * partitioner. Without `n` it keeps a partitioner that its input has, or else hashes into as many partitions as its
 * widest input. An action merges the partitions' results in their order. A save writes a folder of `part-00000…` and
 * then `_SUCCESS`.
 */
export class RDD<out T> {
  readonly #handle: Handle;

  /** @internal */
  constructor(handle: Handle) {
    this.#handle = handle;
    bindHandle(this, handle);
  }

  /** @internal What `console.log` shows. */
  [inspect.custom](): string {
    return this.toString();
  }

  // Identity and persistence

  /**
   * Unique in its context.
   *
   * @example
   * sc.range(3).id === sc.range(3).id; // => false
   */
  get id(): number {
    return this.#handle.node.id;
  }

  /**
   * Names it in the lineage, in advice and in the report.
   *
   * @example
   * const lineage = await sc.range(3).setName('digits').toDebugString();
   * lineage.includes('digits'); // => true
   */
  setName(name: string): this {
    if (typeof name !== 'string') throw wrongArgument('setName', 'a string', name);
    this.#handle.node.name = name;
    return this;
  }

  /**
   * Keeps each partition in the container that computes it: `persist(MEMORY_ONLY)`.
   *
   * @example
   * const squares = sc.range(4).map((n) => n * n).cache();
   * await squares.sum(); // => 14
   * // This action reads the cache, and squares nothing.
   * await squares.max(); // => 9
   */
  cache(): this {
    return this.persist();
  }

  /**
   * Keeps each partition, from the next action that computes it until `unpersist()`. The lineage stays.
   *
   * @example
   * const squares = sc.range(4).map((n) => n * n).persist(StorageLevel.MEMORY_AND_DISK);
   * await squares.sum(); // => 14
   */
  persist(level: StorageLevel = StorageLevel.MEMORY_ONLY): this {
    persistence.persist(this.#handle, level);
    return this;
  }

  /**
   * Frees its memory and objects, and sets its level back to `NONE`.
   *
   * @example
   * const numbers = sc.range(4).cache();
   * await numbers.unpersist();
   * numbers.getStorageLevel().name; // => 'NONE'
   */
  async unpersist(): Promise<this> {
    await persistence.unpersist(this.#handle);
    return this;
  }

  /**
   * The level given to `persist()`, or `NONE`.
   *
   * @example
   * sc.range(4).cache().getStorageLevel().name; // => 'MEMORY_ONLY'
   */
  getStorageLevel(): StorageLevel {
    return persistence.storageLevelOf(this.#handle);
  }

  /**
   * Has the next action save it for good, in the pass that computes it anyway, and then cut its lineage.
   *
   * @example
   * writeFileSync('monday.log', 'GET\nPUT\nGET\n');
   * sc.setCheckpointDir('checkpoints');
   * const calls = sc.textFile('*.log').map((verb) => [verb, 1]).reduceByKey((a, b) => a + b);
   * calls.checkpoint({ name: 'calls', incremental: true });
   * await calls.collect(); // => [['GET', 2], ['PUT', 1]]
   */
  checkpoint(options: CheckpointOptions = {}): this {
    persistence.checkpoint(this.#handle, options);
    return this;
  }

  /**
   * Cuts the lineage like `checkpoint()`, but into the ephemeral store. If that loses a part, nothing can remake it.
   *
   * @example
   * let state = sc.range(3);
   * for (let round = 0; round < 5; round++) {
   *   state = state.map((n) => n * 2).localCheckpoint();
   *   await state.count();
   * }
   * await state.collect(); // => [0, 32, 64]
   */
  localCheckpoint(): this {
    persistence.localCheckpoint(this.#handle);
    return this;
  }

  /**
   * Whether its checkpoint has been saved or resumed.
   *
   * @example
   * sc.setCheckpointDir('checkpoints');
   * const numbers = sc.range(3).checkpoint();
   * numbers.isCheckpointed(); // => false
   * await numbers.count();
   * numbers.isCheckpointed(); // => true
   */
  isCheckpointed(): boolean {
    return persistence.isCheckpointed(this.#handle);
  }

  /**
   * Where its checkpoint is, once saved; `checkpointFile()` takes this. A local checkpoint has no such place.
   *
   * @example
   * sc.setCheckpointDir('checkpoints');
   * const numbers = sc.range(3).checkpoint({ name: 'numbers' });
   * await numbers.count();
   * numbers.getCheckpointFile()?.endsWith('checkpoints/numbers'); // => true
   */
  getCheckpointFile(): string | undefined {
    return persistence.checkpointFileOf(this.#handle);
  }

  /**
   * Lists the input files if it must, and samples the keys of a sort.
   *
   * @example
   * await sc.parallelize([1, 2, 3, 4], 2).getNumPartitions(); // => 2
   */
  getNumPartitions(): Promise<number> {
    return inspectLineage(this.#handle, callSite('getNumPartitions'), (node) => node.partitions);
  }

  /**
   * The lineage, laid out as in Spark.
   *
   * @example
   * const lineage = await sc.range(4).keyBy((n) => n % 2).groupByKey().toDebugString();
   * lineage.includes('groupByKey'); // => true
   */
  toDebugString(): Promise<string> {
    return inspectLineage(this.#handle, callSite('toDebugString'), debugString);
  }

  /**
   * Which fields and rows a job that collects it would read and shuffle, and what makes every field necessary where it
   * is.
   *
   * @example
   * await sc.parallelize([{ year: 2024, price: 5, note: 'long text' }]).saveAsParquet('sales');
   * const plan = await sc.parquet('sales').map((sale) => sale.price).explain();
   * plan.includes('reads only price'); // => true
   */
  explain(): Promise<string> {
    return explain(this.#handle, callSite('explain'));
  }

  /**
   * Its type, its id and where it was made.
   *
   * @example
   * sc.range(3).toString().includes('range'); // => true
   */
  toString(): string {
    return titleOf(this.#handle.node);
  }

  // Transformations that need no shuffle

  /** `map` of CSV rows, in which `{ ...row }` keeps the untyped columns in its type. */
  map<U extends Inferred>(this: RDD<UntypedColumns>, f: (row: T) => U): RDD<Respread<U>>;
  /**
   * One record for each. The function gets the record alone.
   *
   * @example
   * await sc.parallelize([1, 2, 3]).map((n) => n * 10).collect(); // => [10, 20, 30]
   */
  map<U extends Inferred>(f: (row: T) => U): RDD<U>;
  map<U extends Inferred>(f: (row: T) => U): RDD<U> {
    return new RDD(narrow.step(this.#handle, callSite('map'), 'map', f));
  }

  /** `flatMap` of CSV rows, in which `{ ...row }` keeps the untyped columns in its type. */
  flatMap<U extends Inferred>(this: RDD<UntypedColumns>, f: (row: T) => Iterable<U>): RDD<Respread<U>>;
  /**
   * Any number of records for each.
   *
   * @example
   * await sc.parallelize(['to be', 'or']).flatMap((line) => line.split(' ')).collect(); // => ['to', 'be', 'or']
   */
  flatMap<U extends Inferred>(f: (row: T) => Iterable<U>): RDD<U>;
  flatMap<U extends Inferred>(f: (row: T) => Iterable<U>): RDD<U> {
    return new RDD(narrow.step(this.#handle, callSite('flatMap'), 'flatMap', f));
  }

  /** The records that a type guard accepts, with the narrower type. */
  filter<S extends T>(f: (row: T) => row is S): RDD<S>;
  /**
   * The records for which the function gives something truthy.
   *
   * @example
   * await sc.range(6).filter((n) => n % 2 === 0).collect(); // => [0, 2, 4]
   */
  filter(f: (row: T) => unknown): RDD<T>;
  filter(f: (row: T) => unknown): RDD<T> {
    return new RDD(narrow.step(this.#handle, callSite('filter'), 'filter', f));
  }

  /**
   * `[f(record), record]` for each.
   *
   * @example
   * await sc.parallelize(['ant', 'be']).keyBy((word) => word.length).collect(); // => [[3, 'ant'], [2, 'be']]
   */
  keyBy<K extends Inferred>(f: (row: T) => K): RDD<[K, T]> {
    return new RDD(narrow.step(this.#handle, callSite('keyBy'), 'keyBy', f));
  }

  /**
   * The key of each pair.
   *
   * @example
   * await sc.parallelize([['a', 1], ['b', 2]]).keys().collect(); // => ['a', 'b']
   */
  keys<K, V>(this: RDD<Pair<K, V>>): RDD<K> {
    return new RDD(derive(this.#handle, callSite('keys'), plainStep('keys')));
  }

  /**
   * The value of each pair.
   *
   * @example
   * await sc.parallelize([['a', 1], ['b', 2]]).values().collect(); // => [1, 2]
   */
  values<K, V>(this: RDD<Pair<K, V>>): RDD<V> {
    return new RDD(derive(this.#handle, callSite('values'), plainStep('values')));
  }

  /**
   * Maps each pair's value. Unlike `map`, it keeps the partitioner.
   *
   * @example
   * await sc.parallelize([['a', 1], ['b', 2]]).mapValues((n) => n * 10).collect(); // => [['a', 10], ['b', 20]]
   */
  mapValues<K, V, U extends Inferred>(this: RDD<Pair<K, V>>, f: (value: V) => U): RDD<[K, U]> {
    return new RDD(narrow.step(this.#handle, callSite('mapValues'), 'mapValues', f));
  }

  /**
   * Any number of values for each pair, under its key. It keeps the partitioner.
   *
   * @example
   * const tags = sc.parallelize([['post', 'red,new']]);
   * await tags.flatMapValues((list) => list.split(',')).collect(); // => [['post', 'red'], ['post', 'new']]
   */
  flatMapValues<K, V, U extends Inferred>(this: RDD<Pair<K, V>>, f: (value: V) => Iterable<U>): RDD<[K, U]> {
    return new RDD(narrow.step(this.#handle, callSite('flatMapValues'), 'flatMapValues', f));
  }

  /**
   * Maps a whole partition, whose rows can be read once. The function may be async, or a generator. Say
   * `preservesPartitioning` only if it leaves keys as they are.
   *
   * @example
   * const runningTotals = sc.parallelize([1, 2, 3, 4], 2).mapPartitions(function* (rows) {
   *   let total = 0;
   *   for (const n of rows) yield (total += n);
   * });
   * await runningTotals.collect(); // => [1, 3, 3, 7]
   */
  mapPartitions<U extends Inferred>(
    f: (rows: Iterable<T>) => PartitionResult<U>,
    preservesPartitioning = false,
  ): RDD<U> {
    return new RDD(narrow.mapWhole(this.#handle, callSite('mapPartitions'), f, { preservesPartitioning }));
  }

  /**
   * `mapPartitions`, with the partition's index first.
   *
   * @example
   * const sizes = sc.parallelize(['a', 'b', 'c'], 2).mapPartitionsWithIndex((i, rows) => [[i, [...rows].length]]);
   * await sizes.collect(); // => [[0, 1], [1, 2]]
   */
  mapPartitionsWithIndex<U extends Inferred>(
    f: (index: number, rows: Iterable<T>) => PartitionResult<U>,
    preservesPartitioning = false,
  ): RDD<U> {
    return new RDD(
      narrow.mapWhole(this.#handle, callSite('mapPartitionsWithIndex'), f, { preservesPartitioning, withIndex: true }),
    );
  }

  /**
   * Maps each partition together with the same one of another RDD, which must have as many.
   *
   * @example
   * const left = sc.parallelize([1, 2], 2);
   * const right = sc.parallelize([10, 20], 2);
   * await left.zipPartitions(right, (a, b) => [...a, ...b]).collect(); // => [1, 10, 2, 20]
   */
  zipPartitions<B, U extends Inferred>(
    other: RDD<B>,
    f: (rows: Iterable<T>, others: Iterable<B>) => PartitionResult<U>,
  ): RDD<U> {
    return new RDD(
      narrow.mapWhole(this.#handle, callSite('zipPartitions'), f, { preservesPartitioning: false, others: [other] }),
    );
  }

  /** `mapAsync` of CSV rows, in which `{ ...row }` keeps the untyped columns in its type. */
  mapAsync<U extends Inferred>(
    this: RDD<UntypedColumns>,
    f: (row: T) => PromiseLike<U> | U,
    options?: MapAsyncOptions,
  ): RDD<Respread<U>>;
  /**
   * Maps with an async function, several calls at a time. The order is kept.
   *
   * @example
   * await sc.range(3).mapAsync(async (n) => n * 2, { ratePerSecond: 50, retries: 3 }).collect(); // => [0, 2, 4]
   */
  mapAsync<U extends Inferred>(f: (row: T) => PromiseLike<U> | U, options?: MapAsyncOptions): RDD<U>;
  mapAsync<U extends Inferred>(f: (row: T) => PromiseLike<U> | U, options: MapAsyncOptions = {}): RDD<U> {
    return new RDD(outside.mapAsync(this.#handle, callSite('mapAsync'), f, options));
  }

  /**
   * Runs a command once for each partition, with a record on each line of its input, and gives the lines that it prints.
   * A string is split into words, and no shell is run. An exit code other than 0 fails the task.
   *
   * @example
   * await sc.parallelize(['ant', 'bee']).pipe('tr a-z A-Z').collect(); // => ['ANT', 'BEE']
   */
  pipe(command: string | readonly string[], options?: PipeOptions): RDD<string> {
    return new RDD(outside.pipe(this.#handle, callSite('pipe'), command, options));
  }

  /**
   * Arrays of `size` records, in order. The last of each partition may be shorter.
   *
   * @example
   * await sc.range(0, 5, 1, 1).chunk(2).collect(); // => [[0, 1], [2, 3], [4]]
   */
  chunk(size: number): RDD<T[]> {
    return new RDD(narrow.chunk(this.#handle, callSite('chunk'), size));
  }

  /**
   * Each partition as one array.
   *
   * @example
   * await sc.parallelize([1, 2, 3, 4], 2).glom().collect(); // => [[1, 2], [3, 4]]
   */
  glom(): RDD<T[]> {
    return new RDD(derive(this.#handle, callSite('glom'), GLOM));
  }

  /**
   * The records of both, duplicates included.
   *
   * @example
   * await sc.parallelize([1, 2]).union(sc.parallelize([2, 3])).collect(); // => [1, 2, 2, 3]
   */
  union<U = T>(other: RDD<U>): RDD<T | U> {
    // biome-ignore lint/complexity/noArguments: a rest parameter would let TypeScript accept the mistake
    if (isRdd(arguments[1])) throw oneOtherOnly('union');
    return new RDD(derive(this.#handle, callSite('union'), UNION, { others: [other] }));
  }

  /**
   * Pairs records by position. Both RDDs need as many partitions, and as many records in each.
   *
   * @example
   * await sc.parallelize(['a', 'b']).zip(sc.parallelize([1, 2])).collect(); // => [['a', 1], ['b', 2]]
   */
  zip<U>(other: RDD<U>): RDD<[T, U]> {
    return new RDD(derive(this.#handle, callSite('zip'), ZIPPED, { others: [other] }));
  }

  /**
   * Pairs each record with its position, from 0. It takes one more pass, to count.
   *
   * @example
   * await sc.parallelize(['a', 'b']).zipWithIndex().collect(); // => [['a', 0], ['b', 1]]
   */
  zipWithIndex(): RDD<[T, number]> {
    return new RDD(narrow.zipWithIndex(this.#handle, callSite('zipWithIndex')));
  }

  /**
   * Pairs each record with a number of its own, with no extra pass: `k`, `k + n`, … in partition `k` of `n`.
   *
   * @example
   * await sc.parallelize(['a', 'b', 'c', 'd'], 2).zipWithUniqueId().values().collect(); // => [0, 2, 1, 3]
   */
  zipWithUniqueId(): RDD<[T, number]> {
    return new RDD(derive(this.#handle, callSite('zipWithUniqueId'), WITH_UNIQUE_ID));
  }

  /**
   * Every record paired with every record of the other.
   *
   * @example
   * await sc.parallelize(['a', 'b']).cartesian(sc.parallelize([1])).collect(); // => [['a', 1], ['b', 1]]
   */
  cartesian<U>(other: RDD<U>): RDD<[T, U]> {
    return new RDD(derive(this.#handle, callSite('cartesian'), CARTESIAN, { others: [other] }));
  }

  /**
   * Each record with the chance `fraction`, or with replacement that many times on average. Every action sees the same
   * sample.
   *
   * @example
   * const tenth = sc.range(100_000).sample(false, 0.1, 42);
   * Math.round((await tenth.count()) / 1000); // => 10
   */
  sample(withReplacement: boolean, fraction: number, seed?: number): RDD<T> {
    return new RDD(narrow.sample(this.#handle, callSite('sample'), withReplacement, fraction, seed));
  }

  /**
   * `sample` of pairs, with a fraction for each key. A key that has none is an error.
   *
   * @example
   * await sc.parallelize([['a', 1], ['b', 2]]).sampleByKey(false, { a: 1, b: 0 }).collect(); // => [['a', 1]]
   */
  sampleByKey<K, V>(
    this: RDD<Pair<K, V>>,
    withReplacement: boolean,
    fractions: ReadonlyMap<NoInfer<K>, number> | Readonly<Record<string, number>>,
    seed?: number,
  ): RDD<[K, V]> {
    return new RDD(narrow.sampleByKey(this.#handle, callSite('sampleByKey'), withReplacement, fractions, seed));
  }

  /**
   * Deals each record to one of several RDDs, with chances in proportion to the weights.
   *
   * @example
   * const [training, test] = sc.range(100).randomSplit([0.8, 0.2], 42);
   * (await training.count()) + (await test.count()); // => 100
   */
  randomSplit(weights: readonly number[], seed?: number): RDD<T>[] {
    return narrow.randomSplit(this.#handle, callSite('randomSplit'), weights, seed).map((handle) => new RDD(handle));
  }

  // Transformations that bring equal keys together

  /**
   * Merges each key's values with an associative function, before the shuffle as well as after.
   *
   * @example
   * const sales = sc.parallelize([['tea', 2], ['jam', 5], ['tea', 3]]);
   * await sales.reduceByKey((a, b) => a + b).collect(); // => [['tea', 5], ['jam', 5]]
   */
  reduceByKey<K, V>(this: RDD<Pair<K, V>>, f: (a: V, b: V) => Merged<V>, n?: Partitioning<K>): RDD<[K, V]> {
    return new RDD(keyed.combine(this.#handle, callSite('reduceByKey'), 'reduce', [f], n));
  }

  /**
   * `reduceByKey` from a zero value, of which each key gets a fresh copy in each partition.
   *
   * @example
   * const sales = sc.parallelize([['tea', 2], ['jam', 5], ['tea', 3]]);
   * await sales.foldByKey(0, (a, b) => a + b).collect(); // => [['tea', 5], ['jam', 5]]
   */
  foldByKey<K, V>(
    this: RDD<Pair<K, V>>,
    zero: NoInfer<V>,
    f: (a: V, b: V) => Merged<V>,
    n?: Partitioning<K>,
  ): RDD<[K, V]> {
    return new RDD(keyed.combine(this.#handle, callSite('foldByKey'), 'fold', [zero, f], n));
  }

  /**
   * Adds each key's values to a fresh copy of `zero` with `seq`, and merges partitions' totals with `comb`.
   *
   * @example
   * const totals = sc.parallelize([['tea', 2], ['tea', 4]]).aggregateByKey(
   *   { sum: 0, count: 0 },
   *   (total, n) => ({ sum: total.sum + n, count: total.count + 1 }),
   *   (a, b) => ({ sum: a.sum + b.sum, count: a.count + b.count }),
   * );
   * await totals.mapValues(({ sum, count }) => sum / count).collect(); // => [['tea', 3]]
   */
  aggregateByKey<K, V, U>(
    this: RDD<Pair<K, V>>,
    zero: U,
    seq: (total: U, value: V) => Merged<U>,
    comb: (a: U, b: U) => Merged<U>,
    n?: Partitioning<K>,
  ): RDD<[K, U]> {
    return new RDD(keyed.combine(this.#handle, callSite('aggregateByKey'), 'aggregate', [zero, seq, comb], n));
  }

  /**
   * `aggregateByKey`, where `create` starts a total from a key's first value.
   *
   * @example
   * const visitors = sc.parallelize([['/', 'ana'], ['/', 'bo'], ['/', 'ana']]).combineByKey(
   *   (user) => new Set([user]),
   *   (users, user) => users.add(user),
   *   (a, b) => new Set([...a, ...b]),
   * );
   * await visitors.mapValues((users) => users.size).collect(); // => [['/', 2]]
   */
  combineByKey<K, V, C>(
    this: RDD<Pair<K, V>>,
    create: (value: V) => C,
    merge: (total: C, value: V) => Merged<C>,
    comb: (a: C, b: C) => Merged<C>,
    n?: Partitioning<K>,
  ): RDD<[K, C]> {
    return new RDD(keyed.combine(this.#handle, callSite('combineByKey'), 'combine', [create, merge, comb], n));
  }

  /**
   * Each key's `k` largest values, largest first, in their natural order or that of `keyFn`. No group is built.
   *
   * @example
   * await sc.parallelize([['a', 1], ['a', 3], ['a', 2]]).topByKey(2).collect(); // => [['a', [3, 2]]]
   */
  topByKey<K, V>(this: RDD<Pair<K, V>>, k: number, keyFn?: (value: V) => unknown, n?: Partitioning<K>): RDD<[K, V[]]> {
    return new RDD(sketches.topByKey(this.#handle, callSite('topByKey'), k, keyFn, n));
  }

  /**
   * `approxQuantiles` of each key's values.
   *
   * @example
   * await sc.range(1, 101).keyBy(() => 'ms').approxQuantilesByKey([0.5, 0.99]).collect(); // => [['ms', [50, 99]]]
   */
  approxQuantilesByKey<K>(
    this: RDD<Pair<K, number | null | undefined>>,
    shares: readonly number[],
    n?: Partitioning<K>,
  ): RDD<[K, number[]]> {
    const site = callSite('approxQuantilesByKey');
    return new RDD(sketches.byKey(this.#handle, site, sketches.quantiles(site, shares), n));
  }

  /**
   * `countApproxDistinct` of each key's values.
   *
   * @example
   * await sc.parallelize([['a', 1], ['a', 1], ['a', 2]]).countApproxDistinctByKey().collect(); // => [['a', 2]]
   */
  countApproxDistinctByKey<K, V>(this: RDD<Pair<K, V>>, error = 0.05, n?: Partitioning<K>): RDD<[K, number]> {
    const site = callSite('countApproxDistinctByKey');
    return new RDD(sketches.byKey(this.#handle, site, sketches.distinct(site, error), n));
  }

  /**
   * Each key with an array of its values, which must fit in memory. To total them, `reduceByKey` moves less data.
   *
   * @example
   * const sales = sc.parallelize([['tea', 2], ['jam', 5], ['tea', 3]]);
   * await sales.groupByKey().collect(); // => [['tea', [2, 3]], ['jam', [5]]]
   */
  groupByKey<K, V>(this: RDD<Pair<K, V>>, n?: Partitioning<K>): RDD<[K, V[]]> {
    return new RDD(keyed.group(this.#handle, callSite('groupByKey'), [], n));
  }

  /**
   * Each result of the function, with an array of the records that gave it.
   *
   * @example
   * await sc.range(4).groupBy((n) => n % 2).collect(); // => [[0, [0, 2]], [1, [1, 3]]]
   */
  groupBy<K extends Inferred>(f: (row: T) => K, n?: Partitioning<K>): RDD<[K, T[]]> {
    return new RDD(keyed.groupBy(this.#handle, callSite('groupBy'), f, n));
  }

  /**
   * Each key of either RDD, with an array of its values in each.
   *
   * @example
   * const sales = sc.parallelize([['tea', 2], ['tea', 3]]);
   * const prices = sc.parallelize([['tea', 9], ['jam', 4]]);
   * await sales.cogroup(prices).sortByKey().collect(); // => [['jam', [[], [4]]], ['tea', [[2, 3], [9]]]]
   */
  cogroup<K, V, W>(this: RDD<Pair<K, V>>, other: RDD<Pair<NoInfer<K>, W>>, n?: Partitioning<K>): RDD<[K, [V[], W[]]]> {
    return new RDD(keyed.group(this.#handle, callSite('cogroup'), [other], n));
  }

  /**
   * Each pairing of values with equal keys. This RDD streams past the other, so make the other the smaller.
   *
   * @example
   * const sales = sc.parallelize([['tea', 2], ['jam', 5]]);
   * const prices = sc.parallelize([['tea', 9], ['oil', 4]]);
   * await sales.join(prices).collect(); // => [['tea', [2, 9]]]
   */
  join<K, V, W>(this: RDD<Pair<K, V>>, other: RDD<Pair<NoInfer<K>, W>>, n?: Partitioning<K>): RDD<[K, [V, W]]> {
    return new RDD(keyed.join(this.#handle, callSite('join'), 'inner', other, n));
  }

  /**
   * `join` with no shuffle. `small` is collected and sent to every container, so it must fit in one. The result keeps
   * this RDD's partitions and order.
   *
   * @example
   * const sales = sc.parallelize([['tea', 2], ['jam', 5]]);
   * const prices = sc.parallelize([['tea', 9], ['oil', 4]]);
   * await sales.broadcastJoin(prices).collect(); // => [['tea', [2, 9]]]
   */
  broadcastJoin<K, V, W>(this: RDD<Pair<K, V>>, small: RDD<Pair<NoInfer<K>, W>>): RDD<[K, [V, W]]> {
    return new RDD(keyed.broadcastJoin(this.#handle, callSite('broadcastJoin'), 'inner', small));
  }

  /**
   * `broadcastJoin`, and this RDD's unmatched pairs with `null`.
   *
   * @example
   * const sales = sc.parallelize([['tea', 2], ['jam', 5]]);
   * const prices = sc.parallelize([['tea', 9], ['oil', 4]]);
   * await sales.broadcastLeftOuterJoin(prices).collect(); // => [['tea', [2, 9]], ['jam', [5, null]]]
   */
  broadcastLeftOuterJoin<K, V, W>(this: RDD<Pair<K, V>>, small: RDD<Pair<NoInfer<K>, W>>): RDD<[K, [V, W | null]]> {
    return new RDD(keyed.broadcastJoin(this.#handle, callSite('broadcastLeftOuterJoin'), 'left', small));
  }

  /**
   * `join`, and this RDD's unmatched pairs with `null`.
   *
   * @example
   * const sales = sc.parallelize([['tea', 2], ['jam', 5]]);
   * const prices = sc.parallelize([['tea', 9], ['oil', 4]]);
   * await sales.leftOuterJoin(prices).sortByKey().collect(); // => [['jam', [5, null]], ['tea', [2, 9]]]
   */
  leftOuterJoin<K, V, W>(
    this: RDD<Pair<K, V>>,
    other: RDD<Pair<NoInfer<K>, W>>,
    n?: Partitioning<K>,
  ): RDD<[K, [V, W | null]]> {
    return new RDD(keyed.join(this.#handle, callSite('leftOuterJoin'), 'left', other, n));
  }

  /**
   * `join`, and the other's unmatched pairs with `null`.
   *
   * @example
   * const sales = sc.parallelize([['tea', 2], ['jam', 5]]);
   * const prices = sc.parallelize([['tea', 9], ['oil', 4]]);
   * await sales.rightOuterJoin(prices).sortByKey().collect(); // => [['oil', [null, 4]], ['tea', [2, 9]]]
   */
  rightOuterJoin<K, V, W>(
    this: RDD<Pair<K, V>>,
    other: RDD<Pair<NoInfer<K>, W>>,
    n?: Partitioning<K>,
  ): RDD<[K, [V | null, W]]> {
    return new RDD(keyed.join(this.#handle, callSite('rightOuterJoin'), 'right', other, n));
  }

  /**
   * `join`, and the unmatched pairs of both with `null`.
   *
   * @example
   * const sales = sc.parallelize([['tea', 2], ['jam', 5]]);
   * const prices = sc.parallelize([['tea', 9], ['oil', 4]]);
   * await sales.fullOuterJoin(prices).sortByKey().collect();
   * // => [['jam', [5, null]], ['oil', [null, 4]], ['tea', [2, 9]]]
   */
  fullOuterJoin<K, V, W>(
    this: RDD<Pair<K, V>>,
    other: RDD<Pair<NoInfer<K>, W>>,
    n?: Partitioning<K>,
  ): RDD<[K, [V | null, W | null]]> {
    return new RDD(keyed.join(this.#handle, callSite('fullOuterJoin'), 'full', other, n));
  }

  /**
   * The pairs whose key is not in the other.
   *
   * @example
   * const sales = sc.parallelize([['tea', 2], ['jam', 5]]);
   * await sales.subtractByKey(sc.parallelize([['tea', 9]])).collect(); // => [['jam', 5]]
   */
  subtractByKey<K, V>(this: RDD<Pair<K, V>>, other: RDD<Pair<NoInfer<K>, unknown>>, n?: Partitioning<K>): RDD<[K, V]> {
    return new RDD(keyed.join(this.#handle, callSite('subtractByKey'), 'anti', other, n));
  }

  /**
   * Moves each pair to its key's partition, by hash or by `partitionFn`. Later operators on that key need no shuffle.
   *
   * @example
   * const pairs = sc.parallelize([[1, 'a'], [2, 'b'], [3, 'c']]);
   * await pairs.partitionBy(2, (key) => key % 2).keys().glom().collect(); // => [[2], [1, 3]]
   */
  partitionBy<K, V>(this: RDD<Pair<K, V>>, n: Partitioning<K>, partitionFn?: (key: K) => number): RDD<[K, V]> {
    return new RDD(keyed.partitionBy(this.#handle, callSite('partitionBy'), n, partitionFn, { sorted: false }));
  }

  /**
   * `partitionBy`, with each partition then sorted by key.
   *
   * @example
   * const pairs = sc.parallelize([[3, 'c'], [2, 'b'], [1, 'a']]);
   * await pairs.repartitionAndSortWithinPartitions(2, (key) => key % 2).keys().glom().collect(); // => [[2], [1, 3]]
   */
  repartitionAndSortWithinPartitions<K, V>(
    this: RDD<Pair<K, V>>,
    n: Partitioning<K>,
    partitionFn?: (key: K) => number,
  ): RDD<[K, V]> {
    return new RDD(
      keyed.partitionBy(this.#handle, callSite('repartitionAndSortWithinPartitions'), n, partitionFn, { sorted: true }),
    );
  }

  // Transformations that shuffle whole records

  /**
   * One of each record, comparing by value.
   *
   * @example
   * await sc.parallelize([{ x: 1 }, { x: 2 }, { x: 1 }]).distinct().collect(); // => [{ x: 1 }, { x: 2 }]
   */
  distinct(n?: Partitioning<T>): RDD<T> {
    return new RDD(shuffling.distinct(this.#handle, callSite('distinct'), n));
  }

  /**
   * For each result of the function, the first record that gave it.
   *
   * @example
   * await sc.parallelize(['ant', 'bee', 'ape'], 1).distinctBy((word) => word[0]).collect(); // => ['ant', 'bee']
   */
  distinctBy<K extends Inferred>(f: (row: T) => K, n?: Partitioning<K>): RDD<T> {
    return new RDD(shuffling.distinctBy(this.#handle, callSite('distinctBy'), f, n));
  }

  /**
   * One of each record that is in both.
   *
   * @example
   * await sc.parallelize([1, 2, 2]).intersection(sc.parallelize([2, 3])).collect(); // => [2]
   */
  intersection(other: RDD<T>, n?: Partitioning<T>): RDD<T> {
    return new RDD(shuffling.intersection(this.#handle, callSite('intersection'), other, n));
  }

  /**
   * The records that are not in the other, duplicates included.
   *
   * @example
   * await sc.parallelize([1, 1, 2]).subtract(sc.parallelize([2, 3])).collect(); // => [1, 1]
   */
  subtract(other: RDD<T>, n?: Partitioning<T>): RDD<T> {
    return new RDD(shuffling.subtract(this.#handle, callSite('subtract'), other, n));
  }

  /**
   * A stable sort, across all partitions, in the natural order of what the function gives. It takes one more pass, to
   * sample.
   *
   * @example
   * const words = sc.parallelize(['be', 'that', 'to', 'as']);
   * await words.sortBy((word) => [-word.length, word]).collect(); // => ['that', 'as', 'be', 'to']
   */
  sortBy(f: (row: T) => unknown, ascending = true, n?: number): RDD<T> {
    return new RDD(shuffling.sortBy(this.#handle, callSite('sortBy'), 'keyBy', f, ascending, n));
  }

  /**
   * `sortBy` on each pair's key, or on what `keyFn` makes of the key.
   *
   * @example
   * await sc.parallelize([['a', 1], ['b', 2]]).sortByKey(false).collect(); // => [['b', 2], ['a', 1]]
   */
  sortByKey<K, V>(this: RDD<Pair<K, V>>, ascending = true, n?: number, keyFn?: (key: K) => unknown): RDD<[K, V]> {
    return new RDD(shuffling.sortByKey(this.#handle, callSite('sortByKey'), keyFn, ascending, n));
  }

  /**
   * Deals the records out evenly to `n` partitions.
   *
   * @example
   * await sc.range(0, 6, 1, 1).repartition(3).glom().map((rows) => rows.length).collect(); // => [2, 2, 2]
   */
  repartition(n: number): RDD<T> {
    return new RDD(shuffling.repartition(this.#handle, callSite('repartition'), n));
  }

  /**
   * Joins neighbouring partitions until there are at most `n`. With `shuffle` it is `repartition`, and can also make
   * more.
   *
   * @example
   * await sc.parallelize([1, 2, 3, 4], 4).coalesce(2).glom().collect(); // => [[1, 2], [3, 4]]
   */
  coalesce(n: number, shuffle = false): RDD<T> {
    return new RDD(shuffling.coalesce(this.#handle, callSite('coalesce'), n, shuffle));
  }

  // Actions that bring records to the driver, or to a function

  /**
   * All the records, in order, up to `maxResultMb`.
   *
   * @example
   * await sc.range(3).collect(); // => [0, 1, 2]
   */
  collect(): Promise<T[]> {
    return collectRows(this.#handle, callSite('collect'));
  }

  /**
   * The pairs as a Map that compares keys by value. Of equal keys, the last one's value stays.
   *
   * @example
   * const prices = await sc.parallelize([['tea', 9], ['jam', 4]]).collectAsMap();
   * prices.get('tea'); // => 9
   */
  collectAsMap<K, V>(this: RDD<Pair<K, V>>): Promise<Map<K, V>> {
    return collecting.collectAsMap(this.#handle, callSite('collectAsMap'));
  }

  /**
   * All the records, in order, computing each partition as it is reached and holding a few megabytes at a time.
   *
   * @example
   * let total = 0;
   * for await (const n of sc.range(5).toLocalIterator()) total += n;
   * total; // => 10
   */
  toLocalIterator(): AsyncIterableIterator<T> {
    return iterateRows(
      this.#handle,
      callSite('toLocalIterator'),
      this.#handle.engine.signals,
    ) as AsyncIterableIterator<T>;
  }

  /**
   * The first `k` records, computing only as many partitions as that takes.
   *
   * @example
   * await sc.range(1_000_000).take(3); // => [0, 1, 2]
   */
  take(k: number): Promise<T[]> {
    return collecting.take(this.#handle, callSite('take'), k);
  }

  /**
   * The first record. Rejects if there is none.
   *
   * @example
   * await sc.parallelize(['a', 'b']).first(); // => 'a'
   */
  first(): Promise<T> {
    return collecting.first(this.#handle, callSite('first'));
  }

  /**
   * Whether there are no records.
   *
   * @example
   * await sc.range(5).filter((n) => n > 9).isEmpty(); // => true
   */
  async isEmpty(): Promise<boolean> {
    return (await collecting.take(this.#handle, callSite('isEmpty'), 1)).length === 0;
  }

  /**
   * The `k` largest records, largest first, in their natural order or that of `keyFn`.
   *
   * @example
   * await sc.parallelize(['be', 'that', 'not']).top(2, (word) => word.length); // => ['that', 'not']
   */
  top(k: number, keyFn?: (row: T) => unknown): Promise<T[]> {
    return collecting.best(this.#handle, callSite('top'), k, 'largest', keyFn);
  }

  /**
   * The `k` smallest records, smallest first.
   *
   * @example
   * await sc.parallelize([3, 1, 2]).takeOrdered(2); // => [1, 2]
   */
  takeOrdered(k: number, keyFn?: (row: T) => unknown): Promise<T[]> {
    return collecting.best(this.#handle, callSite('takeOrdered'), k, 'smallest', keyFn);
  }

  /**
   * The smallest record. Rejects if there is none.
   *
   * @example
   * await sc.parallelize([3, 1, 2]).min(); // => 1
   */
  min(keyFn?: (row: T) => unknown): Promise<T> {
    return collecting.extreme(this.#handle, callSite('min'), 'smallest', keyFn);
  }

  /**
   * The largest record. Rejects if there is none.
   *
   * @example
   * await sc.parallelize(['be', 'that', 'to']).max((word) => word.length); // => 'that'
   */
  max(keyFn?: (row: T) => unknown): Promise<T> {
    return collecting.extreme(this.#handle, callSite('max'), 'largest', keyFn);
  }

  /**
   * Exactly `k` records at random, in random order; without replacement, at most all of them.
   *
   * @example
   * const picked = await sc.range(100).takeSample(false, 5, 42);
   * new Set(picked).size; // => 5
   */
  takeSample(withReplacement: boolean, k: number, seed?: number): Promise<T[]> {
    return collecting.sampleExactly(this.#handle, callSite('takeSample'), withReplacement, k, seed);
  }

  /**
   * The values of one key. After a partitioner, only that key's partition is computed.
   *
   * @example
   * await sc.parallelize([['tea', 2], ['jam', 5], ['tea', 3]]).lookup('tea'); // => [2, 3]
   */
  lookup<K, V>(this: RDD<Pair<K, V>>, key: NoInfer<K>): Promise<V[]> {
    return collecting.lookup(this.#handle, callSite('lookup'), key);
  }

  /**
   * Calls the function, which may be async, on each record in the tasks. After a failure it may be called again.
   *
   * @example
   * const total = sc.accumulator(0);
   * await sc.range(5).foreach((n) => total.add(n));
   * total.value; // => 10
   */
  foreach(f: (row: T) => unknown): Promise<void> {
    return collecting.foreach(this.#handle, callSite('foreach'), f, { wholePartition: false });
  }

  /**
   * `foreach` on whole partitions, whose rows can be read once.
   *
   * @example
   * const largest = sc.accumulator(0, Math.max);
   * await sc.parallelize(['a', 'b', 'c'], 2).foreachPartition((rows) => largest.add([...rows].length));
   * largest.value; // => 2
   */
  foreachPartition(f: (rows: Iterable<T>) => unknown): Promise<void> {
    return collecting.foreach(this.#handle, callSite('foreachPartition'), f, { wholePartition: true });
  }

  // Actions that count or merge records

  /**
   * How many records there are.
   *
   * @example
   * await sc.range(5).count(); // => 5
   */
  count(): Promise<number> {
    return reducing.count(this.#handle, callSite('count'));
  }

  /**
   * How many pairs each key has, in a Map that compares keys by value.
   *
   * @example
   * const counts = await sc.parallelize([['tea', 2], ['jam', 5], ['tea', 3]]).countByKey();
   * counts.get('tea'); // => 2
   */
  countByKey<K, V>(this: RDD<Pair<K, V>>): Promise<Map<K, number>> {
    return reducing.countByKey(this.#handle, callSite('countByKey'));
  }

  /**
   * How often each record occurs, in a Map that compares them by value.
   *
   * @example
   * const counts = await sc.parallelize(['to', 'be', 'to']).countByValue();
   * counts.get('to'); // => 2
   */
  countByValue(): Promise<Map<T, number>> {
    return reducing.countByValue(this.#handle, callSite('countByValue'));
  }

  /**
   * About how many different records there are, in one pass with no shuffle. `error` is the relative standard
   * deviation, as in Spark: about one estimate in twenty is off by twice that.
   *
   * @example
   * await sc.parallelize(['a', 'b', 'a']).countApproxDistinct(0.01); // => 2
   */
  async countApproxDistinct(error = 0.05): Promise<number> {
    const site = callSite('countApproxDistinct');
    return sketches.ofAll(this.#handle, site, sketches.distinct(site, error));
  }

  /**
   * Merges all the records with an associative function. Rejects if there are none.
   *
   * @example
   * await sc.parallelize([2, 3, 4]).reduce((a, b) => a * b); // => 24
   */
  reduce(f: (a: T, b: T) => T): Promise<T> {
    const site = callSite('reduce');
    // biome-ignore lint/complexity/noArguments: a second parameter would let TypeScript accept the mistake
    if (arguments[1] !== undefined) this.#handle.engine.services.warn(ignoredInitialValue(site));
    return reducing.reduce(this.#handle, site, f);
  }

  /**
   * `reduce` from a zero value, of which each partition, and then the driver, starts with a fresh copy.
   *
   * @example
   * await sc.parallelize([2, 3, 4]).fold(1, (a, b) => a * b); // => 24
   */
  fold(zero: T, f: (a: T, b: T) => T): Promise<T> {
    return reducing.aggregate(this.#handle, callSite('fold'), zero, f, f);
  }

  /**
   * Adds each partition's records to a fresh copy of `zero` with `seq`, and those totals to one more with `comb`.
   *
   * @example
   * const words = sc.parallelize(['to', 'be', 'that']);
   * await words.aggregate(0, (letters, word) => letters + word.length, (a, b) => a + b); // => 8
   */
  aggregate<U>(zero: U, seq: (total: U, row: T) => Merged<U>, comb: (a: U, b: U) => Merged<U>): Promise<U> {
    return reducing.aggregate(this.#handle, callSite('aggregate'), zero, seq, comb);
  }

  /**
   * `reduce`, with the partitions' results merged by up to `depth` levels of tasks, so that few reach the driver.
   *
   * @example
   * await sc.range(0, 100, 1, 16).treeReduce((a, b) => a + b); // => 4950
   */
  treeReduce(f: (a: T, b: T) => T, depth = 2): Promise<T> {
    return reducing.treeReduce(this.#handle, callSite('treeReduce'), f, depth);
  }

  /**
   * `aggregate` in levels, like `treeReduce`. As in Spark, each level starts from `zero` again.
   *
   * @example
   * const words = sc.parallelize(['to', 'be', 'that']);
   * await words.treeAggregate(0, (letters, word) => letters + word.length, (a, b) => a + b); // => 8
   */
  treeAggregate<U>(
    zero: U,
    seq: (total: U, row: T) => Merged<U>,
    comb: (a: U, b: U) => Merged<U>,
    depth = 2,
  ): Promise<U> {
    return reducing.treeAggregate(this.#handle, callSite('treeAggregate'), zero, seq, comb, depth);
  }

  // Actions on numbers

  /**
   * The total, which is 0 for no records.
   *
   * @example
   * await sc.parallelize([1, 2, 3]).sum(); // => 6
   */
  sum(this: RDD<number>): Promise<number> {
    return numeric.sum(this.#handle, callSite('sum'));
  }

  /**
   * The arithmetic mean.
   *
   * @example
   * await sc.parallelize([1, 2, 3]).mean(); // => 2
   */
  async mean(this: RDD<number>): Promise<number> {
    return (await numeric.stats(this.#handle, callSite('mean'))).mean;
  }

  /**
   * The population variance.
   *
   * @example
   * await sc.parallelize([1, 5]).variance(); // => 4
   */
  async variance(this: RDD<number>): Promise<number> {
    return (await numeric.stats(this.#handle, callSite('variance'))).variance;
  }

  /**
   * The population standard deviation.
   *
   * @example
   * await sc.parallelize([1, 5]).stdev(); // => 2
   */
  async stdev(this: RDD<number>): Promise<number> {
    return (await numeric.stats(this.#handle, callSite('stdev'))).stdev;
  }

  /**
   * All the statistics, in one pass.
   *
   * @example
   * const { count, mean, max } = await sc.parallelize([1, 2, 3]).stats();
   * [count, mean, max]; // => [3, 2, 3]
   */
  stats(this: RDD<number>): Promise<Stats> {
    return numeric.stats(this.#handle, callSite('stats'));
  }

  /**
   * For each share from 0 to 1, the least number that so many of the numbers do not exceed. Each answer is one of the
   * numbers, within 1% of the true one both in value and in rank; it is exact for fewer than 2,048 numbers, and at 0
   * and 1. `null`, `undefined` and `NaN` are left out, and no numbers give an empty array.
   *
   * @example
   * await sc.range(1, 101).approxQuantiles([0.5, 0.99]); // => [50, 99]
   */
  async approxQuantiles(this: RDD<number | null | undefined>, shares: readonly number[]): Promise<number[]> {
    const site = callSite('approxQuantiles');
    return sketches.ofAll(this.#handle, site, sketches.quantiles(site, shares));
  }

  /**
   * Counts numbers between the given edges, or in that many even buckets from the least to the greatest. A bucket holds
   * its lower edge, and the last its upper edge too.
   *
   * @example
   * await sc.parallelize([1, 2, 8, 10]).histogram([0, 5, 10]); // => [[0, 5, 10], [2, 2]]
   */
  histogram(this: RDD<number>, buckets: number | readonly number[]): Promise<[edges: number[], counts: number[]]> {
    return numeric.histogram(this.#handle, callSite('histogram'), buckets);
  }

  // Actions that save

  /**
   * Saves each record as a line of text.
   *
   * @example
   * await sc.parallelize(['to', 'be'], 1).saveAsTextFile('words');
   * readFileSync('words/part-00000', 'utf8'); // => 'to\nbe\n'
   */
  saveAsTextFile(path: string | URL, options?: SaveOptions): Promise<void> {
    return save(this.#handle, callSite('saveAsTextFile'), 'text', path, options);
  }

  /**
   * Saves each record as a line of JSON.
   *
   * @example
   * await sc.parallelize([{ n: 1 }, { n: 2 }]).saveAsJsonLines('rows.jsonl', { singleFile: true });
   * readFileSync('rows.jsonl', 'utf8'); // => '{"n":1}\n{"n":2}\n'
   */
  saveAsJsonLines(path: string | URL, options?: SaveOptions): Promise<void> {
    return save(this.#handle, callSite('saveAsJsonLines'), 'jsonLines', path, options);
  }

  /**
   * Saves objects, or arrays, as rows of CSV.
   *
   * @example
   * await sc.parallelize([{ item: 'tea', price: 9 }]).saveAsCsv('prices.csv', { singleFile: true });
   * readFileSync('prices.csv', 'utf8'); // => 'item,price\ntea,9\n'
   */
  saveAsCsv(path: string | URL, options?: CsvSaveOptions): Promise<void> {
    return save(this.#handle, callSite('saveAsCsv'), 'csv', path, options);
  }

  /**
   * Saves objects as Parquet.
   *
   * @example
   * const sales = sc.parallelize([{ shop: 'north', price: 9 }, { shop: 'south', price: 4 }]);
   * await sales.saveAsParquet('sales', { partitionBy: 'shop' });
   * await sc.parquet('sales/shop=north').collect(); // => [{ price: 9 }]
   */
  saveAsParquet(path: string | URL, options?: ParquetSaveOptions): Promise<void> {
    return save(this.#handle, callSite('saveAsParquet'), 'parquet', path, options);
  }

  /**
   * Saves any records without loss, for `objectFile()`.
   *
   * @example
   * await sc.parallelize([new Set([1n])]).saveAsObjectFile('sets');
   * await sc.objectFile('sets').collect(); // => [new Set([1n])]
   */
  saveAsObjectFile(path: string | URL, options?: SaveOptions): Promise<void> {
    return save(this.#handle, callSite('saveAsObjectFile'), 'object', path, options);
  }
}

keepOnDriver(RDD, 'an RDD');
// The bundler renames a class that refers to itself, and errors would call it _RDD.
Object.defineProperty(RDD, 'name', { value: 'RDD' });
