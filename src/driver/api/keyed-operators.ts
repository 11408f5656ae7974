import type { JoinType } from '../../protocol/plan.js';
import { requireSynchronous } from '../../validation.js';
import { type CallSite, callSite } from '../closure/call-site.js';
import { combined, grouped, joined, partitioned } from '../plan/operators/wide.js';
import type { Inferred, Merged, Pair, Partitioning } from './inference.js';
import { NarrowOperators } from './narrow-operators.js';
import { optionalPartitioner, partitionerOf } from './partitioning.js';
import type { RDD } from './rdd.js';

/**
 * The transformations that bring equal keys together. Keys compare by value. Without `n`, each keeps a partitioner
 * that its input has, or else hashes into as many partitions as its widest input.
 */
export abstract class KeyedOperators<out T> extends NarrowOperators<T> {
  /** Merges each key's values with an associative function, before the shuffle as well as after. */
  reduceByKey<K, V>(this: RDD<Pair<K, V>>, f: (a: V, b: V) => Merged<V>, n?: Partitioning<K>): RDD<[K, V]> {
    return this.combine(callSite('reduceByKey'), 'reduce', [f], n);
  }

  /** `reduceByKey` from a zero value, of which each key gets a fresh copy in each partition. */
  foldByKey<K, V>(
    this: RDD<Pair<K, V>>,
    zero: NoInfer<V>,
    f: (a: V, b: V) => Merged<V>,
    n?: Partitioning<K>,
  ): RDD<[K, V]> {
    return this.combine(callSite('foldByKey'), 'fold', [zero, f], n);
  }

  /** Adds each key's values to a fresh copy of `zero` with `seq`, and merges partitions' totals with `comb`. */
  aggregateByKey<K, V, U>(
    this: RDD<Pair<K, V>>,
    zero: U,
    seq: (total: U, value: V) => Merged<U>,
    comb: (a: U, b: U) => Merged<U>,
    n?: Partitioning<K>,
  ): RDD<[K, U]> {
    return this.combine(callSite('aggregateByKey'), 'aggregate', [zero, seq, comb], n);
  }

  /** `aggregateByKey`, where `create` starts a total from a key's first value. */
  combineByKey<K, V, C>(
    this: RDD<Pair<K, V>>,
    create: (value: V) => C,
    merge: (total: C, value: V) => Merged<C>,
    comb: (a: C, b: C) => Merged<C>,
    n?: Partitioning<K>,
  ): RDD<[K, C]> {
    return this.combine(callSite('combineByKey'), 'combine', [create, merge, comb], n);
  }

  /** Each key with an array of its values, which must fit in memory. To total them, `reduceByKey` moves less data. */
  groupByKey<K, V>(this: RDD<Pair<K, V>>, n?: Partitioning<K>): RDD<[K, V[]]> {
    const site = callSite('groupByKey');
    return this.derive(site, grouped(1, optionalPartitioner(this, site, n)));
  }

  /** Each result of the function, with an array of the records that gave it. */
  groupBy<K extends Inferred>(f: (row: T) => K, n?: Partitioning<K>): RDD<[K, T[]]> {
    const site = callSite('groupBy');
    return this.step(site, 'keyBy', f).derive(site, grouped(1, optionalPartitioner(this, site, n)));
  }

  /** Each key of either RDD, with an array of its values in each. */
  cogroup<K, V, W>(this: RDD<Pair<K, V>>, other: RDD<Pair<NoInfer<K>, W>>, n?: Partitioning<K>): RDD<[K, [V[], W[]]]> {
    const site = callSite('cogroup');
    return this.derive(site, grouped(2, optionalPartitioner(this, site, n)), undefined, [other]);
  }

  /** Each pairing of values with equal keys. This RDD streams past the other, so make the other the smaller. */
  join<K, V, W>(this: RDD<Pair<K, V>>, other: RDD<Pair<NoInfer<K>, W>>, n?: Partitioning<K>): RDD<[K, [V, W]]> {
    return this.joinAs(callSite('join'), 'inner', other, n);
  }

  /** `join`, and this RDD's unmatched pairs with `null`. */
  leftOuterJoin<K, V, W>(
    this: RDD<Pair<K, V>>,
    other: RDD<Pair<NoInfer<K>, W>>,
    n?: Partitioning<K>,
  ): RDD<[K, [V, W | null]]> {
    return this.joinAs(callSite('leftOuterJoin'), 'left', other, n);
  }

  /** `join`, and the other's unmatched pairs with `null`. */
  rightOuterJoin<K, V, W>(
    this: RDD<Pair<K, V>>,
    other: RDD<Pair<NoInfer<K>, W>>,
    n?: Partitioning<K>,
  ): RDD<[K, [V | null, W]]> {
    return this.joinAs(callSite('rightOuterJoin'), 'right', other, n);
  }

  /** `join`, and the unmatched pairs of both with `null`. */
  fullOuterJoin<K, V, W>(
    this: RDD<Pair<K, V>>,
    other: RDD<Pair<NoInfer<K>, W>>,
    n?: Partitioning<K>,
  ): RDD<[K, [V | null, W | null]]> {
    return this.joinAs(callSite('fullOuterJoin'), 'full', other, n);
  }

  /** The pairs whose key is not in the other. */
  subtractByKey<K, V>(this: RDD<Pair<K, V>>, other: RDD<Pair<NoInfer<K>, unknown>>, n?: Partitioning<K>): RDD<[K, V]> {
    return this.joinAs(callSite('subtractByKey'), 'anti', other, n);
  }

  /** Moves each pair to its key's partition, by hash or by `partitionFn`. Later operators on that key need no shuffle. */
  partitionBy<K, V>(this: RDD<Pair<K, V>>, n: Partitioning<K>, partitionFn?: (key: K) => number): RDD<[K, V]> {
    const site = callSite('partitionBy');
    return this.derive(site, partitioned(partitionerOf(this, site, n, partitionFn), false));
  }

  /** `partitionBy`, with each partition then sorted by key. */
  repartitionAndSortWithinPartitions<K, V>(
    this: RDD<Pair<K, V>>,
    n: Partitioning<K>,
    partitionFn?: (key: K) => number,
  ): RDD<[K, V]> {
    const site = callSite('repartitionAndSortWithinPartitions');
    return this.derive(site, partitioned(partitionerOf(this, site, n, partitionFn), true));
  }

  /** @internal */
  combine<U>(
    site: CallSite,
    by: 'reduce' | 'fold' | 'aggregate' | 'combine',
    values: unknown[],
    n?: Partitioning<never>,
  ): RDD<U> {
    requireSynchronous(site.operator, ...values.slice(by === 'fold' || by === 'aggregate' ? 1 : 0));
    const code = this.capture(site, ...values);
    return this.derive(site, combined({ by, code }, optionalPartitioner(this, site, n)), code);
  }

  /** @internal */
  joinAs<U>(site: CallSite, type: JoinType, other: unknown, n: Partitioning<never> | undefined): RDD<U> {
    return this.derive(site, joined(type, optionalPartitioner(this, site, n)), undefined, [other]);
  }
}
