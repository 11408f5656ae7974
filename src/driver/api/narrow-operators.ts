import {
  requireBoolean,
  requireFunctions,
  requireInteger,
  requireOptions,
  requireSynchronous,
  seedOrRandom,
  wrongArgument,
} from '../../validation.js';
import { type CallSite, callSite } from '../closure/call-site.js';
import {
  asyncMap,
  functionStep,
  GLOM,
  partitionMap,
  plainStep,
  sampled,
  WITH_UNIQUE_ID,
  ZIPPED,
  ZIPPED_WITH_INDEX,
} from '../plan/operators/narrow.js';
import { CARTESIAN, UNION } from '../plan/operators/regrouped.js';
import type { Inferred, Pair } from './inference.js';
import { oneOtherOnly } from './misuse.js';
import type { RDD } from './rdd.js';
import { RddBase } from './rdd-base.js';

/** What a function of a whole partition may return. */
export type PartitionResult<U> = Iterable<U> | AsyncIterable<U> | Promise<Iterable<U> | AsyncIterable<U>>;

/** The transformations that need no shuffle. */
export abstract class NarrowOperators<out T> extends RddBase {
  /** One record for each. The function gets the record alone. */
  map<U extends Inferred>(f: (row: T) => U): RDD<U> {
    return this.step(callSite('map'), 'map', f);
  }

  /** Any number of records for each. */
  flatMap<U extends Inferred>(f: (row: T) => Iterable<U>): RDD<U> {
    return this.step(callSite('flatMap'), 'flatMap', f);
  }

  /** The records that a type guard accepts, with the narrower type. */
  filter<S extends T>(f: (row: T) => row is S): RDD<S>;
  /** The records for which the function gives something truthy. */
  filter(f: (row: T) => unknown): RDD<T>;
  filter(f: (row: T) => unknown): RDD<T> {
    return this.step(callSite('filter'), 'filter', f);
  }

  /** `[f(record), record]` for each. */
  keyBy<K extends Inferred>(f: (row: T) => K): RDD<[K, T]> {
    return this.step(callSite('keyBy'), 'keyBy', f);
  }

  /** The key of each pair. */
  keys<K, V>(this: RDD<Pair<K, V>>): RDD<K> {
    return this.derive(callSite('keys'), plainStep('keys'));
  }

  /** The value of each pair. */
  values<K, V>(this: RDD<Pair<K, V>>): RDD<V> {
    return this.derive(callSite('values'), plainStep('values'));
  }

  /** Maps each pair's value. Unlike `map`, it keeps the partitioner. */
  mapValues<K, V, U extends Inferred>(this: RDD<Pair<K, V>>, f: (value: V) => U): RDD<[K, U]> {
    return this.step(callSite('mapValues'), 'mapValues', f);
  }

  /** Any number of values for each pair, under its key. It keeps the partitioner. */
  flatMapValues<K, V, U extends Inferred>(this: RDD<Pair<K, V>>, f: (value: V) => Iterable<U>): RDD<[K, U]> {
    return this.step(callSite('flatMapValues'), 'flatMapValues', f);
  }

  /**
   * Maps a whole partition, whose rows can be read once. The function may be async, or a generator. Say
   * `preservesPartitioning` only if it leaves keys as they are.
   */
  mapPartitions<U extends Inferred>(
    f: (rows: Iterable<T>) => PartitionResult<U>,
    preservesPartitioning = false,
  ): RDD<U> {
    return this.#mapWhole(callSite('mapPartitions'), f, { keepsPartitioner: preservesPartitioning });
  }

  /** `mapPartitions`, with the partition's index first. */
  mapPartitionsWithIndex<U extends Inferred>(
    f: (index: number, rows: Iterable<T>) => PartitionResult<U>,
    preservesPartitioning = false,
  ): RDD<U> {
    return this.#mapWhole(callSite('mapPartitionsWithIndex'), f, {
      keepsPartitioner: preservesPartitioning,
      withIndex: true,
    });
  }

  /** Maps each partition together with the same one of another RDD, which must have as many. */
  zipPartitions<B, U extends Inferred>(
    other: RDD<B>,
    f: (rows: Iterable<T>, others: Iterable<B>) => PartitionResult<U>,
  ): RDD<U> {
    return this.#mapWhole(callSite('zipPartitions'), f, { keepsPartitioner: false, others: [other] });
  }

  /** Maps with an async function, `concurrency` calls at a time in each task (default 8). The order is kept. */
  mapAsync<U extends Inferred>(f: (row: T) => PromiseLike<U> | U, options: { concurrency?: number } = {}): RDD<U> {
    const site = callSite('mapAsync');
    requireFunctions(site.operator, f);
    requireOptions(site.operator, options, ['concurrency']);
    const concurrency = requireInteger(site.operator, 'a concurrency', options.concurrency ?? 8, 1);
    const code = this.capture(site, f);
    return this.derive(site, asyncMap(code, concurrency), code);
  }

  /** Each partition as one array. */
  glom(): RDD<T[]> {
    return this.derive(callSite('glom'), GLOM);
  }

  /** The records of both, duplicates included. */
  union<U = T>(other: RDD<U>): RDD<T | U> {
    // biome-ignore lint/complexity/noArguments: a rest parameter would let TypeScript accept the mistake
    if (arguments.length > 1 && arguments[1] instanceof RddBase) throw oneOtherOnly('union');
    return this.derive(callSite('union'), UNION, undefined, [other]);
  }

  /** Pairs records by position. Both RDDs need as many partitions, and as many records in each. */
  zip<U>(other: RDD<U>): RDD<[T, U]> {
    return this.derive(callSite('zip'), ZIPPED, undefined, [other]);
  }

  /** Pairs each record with its position, from 0. It takes one more pass, to count. */
  zipWithIndex(): RDD<[T, number]> {
    return this.derive(callSite('zipWithIndex'), ZIPPED_WITH_INDEX);
  }

  /** Pairs each record with a number of its own, with no extra pass: `k`, `k + n`, … in partition `k` of `n`. */
  zipWithUniqueId(): RDD<[T, number]> {
    return this.derive(callSite('zipWithUniqueId'), WITH_UNIQUE_ID);
  }

  /** Every record paired with every record of the other. */
  cartesian<U>(other: RDD<U>): RDD<[T, U]> {
    return this.derive(callSite('cartesian'), CARTESIAN, undefined, [other]);
  }

  /** Each record with the chance `fraction`, or with replacement that many times on average. Every action sees the same sample. */
  sample(withReplacement: boolean, fraction: number, seed?: number): RDD<T> {
    const site = callSite('sample');
    const most = requireBoolean('sample', 'withReplacement', withReplacement) ? Number.MAX_VALUE : 1;
    if (typeof fraction !== 'number' || !(fraction >= 0 && fraction <= most)) {
      throw wrongArgument('sample', withReplacement ? 'a fraction of at least 0' : 'a fraction from 0 to 1', fraction);
    }
    const common = { seed: seedOrRandom('sample', seed), stream: 0 };
    return this.derive(
      site,
      sampled(
        withReplacement
          ? { op: 'poisson', mean: fraction, ...common }
          : { op: 'bernoulli', low: 0, high: fraction, ...common },
      ),
    );
  }

  /** Deals each record to one of several RDDs, with chances in proportion to the weights. */
  randomSplit(weights: readonly number[], seed?: number): RDD<T>[] {
    const site = callSite('randomSplit');
    const total =
      Array.isArray(weights) && weights.every((weight) => weight >= 0) ? weights.reduce((a, b) => a + b, 0) : 0;
    if (!(Number.isFinite(total) && total > 0))
      throw wrongArgument(site.operator, 'weights of at least 0, not all of them 0', weights);
    const common = { op: 'bernoulli', seed: seedOrRandom(site.operator, seed), stream: 0 } as const;
    let passed = 0;
    return weights.map((weight) => {
      const low = passed / total;
      passed += weight;
      return this.derive(site, sampled({ ...common, low, high: passed / total }));
    });
  }

  /** @internal */
  step<U>(site: CallSite, op: Parameters<typeof functionStep>[0], f: unknown): RDD<U> {
    requireSynchronous(site.operator, f);
    const code = this.capture(site, f);
    return this.derive(site, functionStep(op, code), code);
  }

  #mapWhole<U>(
    site: CallSite,
    f: unknown,
    options: { keepsPartitioner: boolean; withIndex?: boolean; others?: unknown[] },
  ): RDD<U> {
    requireFunctions(site.operator, f);
    const keepsPartitioner = requireBoolean(site.operator, 'preservesPartitioning', options.keepsPartitioner);
    const code = this.capture(site, f);
    return this.derive(site, partitionMap(code, keepsPartitioner, options.withIndex ?? false), code, options.others);
  }
}
