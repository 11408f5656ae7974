import { requireBoolean, requirePartitions } from '../../validation.js';
import { type CallSite, callSite } from '../closure/call-site.js';
import { dealtOut, plainStep } from '../plan/operators/narrow.js';
import { coalesced } from '../plan/operators/regrouped.js';
import { combined, partitioned, sorted } from '../plan/operators/wide.js';
import { hashPartitioner } from '../plan/partitioner.js';
import type { Pair, Partitioning } from './inference.js';
import { KeyedOperators } from './keyed-operators.js';
import { refuseComparator } from './misuse.js';
import { optionalPartitioner } from './partitioning.js';
import type { RDD } from './rdd.js';
import { handleOf, type RddBase } from './rdd-base.js';

const asKeys = (site: CallSite, rdd: RddBase): RDD<unknown> =>
  handleOf(site.operator, rdd) && rdd.derive(site, plainStep('asKey'));

/** The transformations that shuffle whole records: sets, sorts and repartitioning. */
export abstract class ShufflingOperators<out T> extends KeyedOperators<T> {
  /** One of each record, comparing by value. */
  distinct(n?: Partitioning<T>): RDD<T> {
    const site = callSite('distinct');
    const firsts = asKeys(site, this).derive(site, combined({ by: 'first' }, optionalPartitioner(this, site, n)));
    return firsts.derive(site, plainStep('keys'));
  }

  /** One of each record that is in both. */
  intersection(other: RDD<T>, n?: Partitioning<T>): RDD<T> {
    const site = callSite('intersection');
    const shared = asKeys(site, this).joinAs(site, 'semi', asKeys(site, other), n);
    // Partitioned by the join already, so this takes no second shuffle.
    return shared.derive(site, combined({ by: 'first' }, undefined)).derive(site, plainStep('keys'));
  }

  /** The records that are not in the other, duplicates included. */
  subtract(other: RDD<T>, n?: Partitioning<T>): RDD<T> {
    const site = callSite('subtract');
    return asKeys(site, this).joinAs(site, 'anti', asKeys(site, other), n).derive(site, plainStep('keys'));
  }

  /** A stable sort, across all partitions, in the natural order of what the function gives. It takes one more pass, to sample. */
  sortBy(f: (row: T) => unknown, ascending = true, n?: number): RDD<T> {
    const site = callSite('sortBy');
    refuseComparator(site.operator, f);
    return this.step(site, 'keyBy', f).sortPairs(site, ascending, n).derive(site, plainStep('values'));
  }

  /** `sortBy` on each pair's key, or on what `keyFn` makes of the key. */
  sortByKey<K, V>(this: RDD<Pair<K, V>>, ascending = true, n?: number, keyFn?: (key: K) => unknown): RDD<[K, V]> {
    const site = callSite('sortByKey');
    if (keyFn === undefined) return this.sortPairs(site, ascending, n);
    refuseComparator(site.operator, keyFn);
    return this.step(site, 'keyByKey', keyFn).sortPairs(site, ascending, n).derive(site, plainStep('values'));
  }

  /** Deals the records out evenly to `n` partitions. */
  repartition(n: number): RDD<T> {
    return this.#dealOut(callSite('repartition'), n);
  }

  /** Joins neighbouring partitions until there are at most `n`. With `shuffle` it is `repartition`, and can also make more. */
  coalesce(n: number, shuffle = false): RDD<T> {
    const site = callSite('coalesce');
    if (requireBoolean(site.operator, 'shuffle', shuffle)) return this.#dealOut(site, n);
    return this.derive(site, coalesced(requirePartitions(site.operator, n)));
  }

  /** @internal */
  sortPairs<U>(site: CallSite, ascending: boolean, n: number | undefined): RDD<U> {
    const partitions = n === undefined ? n : requirePartitions(site.operator, n);
    const { classes } = this.handle.engine.services.shipper;
    return this.derive(site, sorted(requireBoolean(site.operator, 'ascending', ascending), partitions, classes));
  }

  #dealOut(site: CallSite, n: number): RDD<T> {
    const partitioner = hashPartitioner(requirePartitions(site.operator, n));
    return this.derive(site, dealtOut(n))
      .derive(site, partitioned(partitioner, false))
      .derive(site, plainStep('values'));
  }
}
