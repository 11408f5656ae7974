import { copyValue } from '../../storage/codec/copy.js';
import { requireInteger, requireSynchronous } from '../../validation.js';
import { mapByValue } from '../../values/value-map.js';
import { type CallSite, callSite } from '../closure/call-site.js';
import type { SerializedClosure } from '../closure/shipper.js';
import { keyedByNeighbourhood, plainStep, summarised } from '../plan/operators/narrow.js';
import { type Combining, combined } from '../plan/operators/wide.js';
import { hashPartitioner } from '../plan/partitioner.js';
import { CollectingActions } from './collecting-actions.js';
import type { Merged, Pair } from './inference.js';
import type { RDD } from './rdd.js';
import type { RddBase } from './rdd-base.js';
import { collectRows, collectSummaries, emptyError } from './run-action.js';

/** The actions that boil an RDD down. Partitions' results are merged in their order. */
export abstract class ReducingActions<out T> extends CollectingActions<T> {
  /** How many records there are. */
  async count(): Promise<number> {
    const counts = await collectSummaries<number>(this, callSite('count'), () => ({ of: 'count' }));
    return counts.reduce((a, b) => a + b, 0);
  }

  /** How many pairs each key has, in a Map that compares keys by value. */
  async countByKey<K, V>(this: RDD<Pair<K, V>>): Promise<Map<K, number>> {
    return countKeys(this, callSite('countByKey'));
  }

  /** How often each record occurs, in a Map that compares them by value. */
  async countByValue(): Promise<Map<T, number>> {
    const site = callSite('countByValue');
    return countKeys(this.derive(site, plainStep('asKey')), site);
  }

  /** Merges all the records with an associative function. Rejects if there are none. */
  async reduce(f: (a: T, b: T) => T): Promise<T> {
    const site = callSite('reduce');
    requireSynchronous(site.operator, f);
    return reduceAll(this, site, this.capture(site, f), f);
  }

  /** `reduce` from a zero value, of which each partition, and then the driver, starts with a fresh copy. */
  fold(zero: T, f: (a: T, b: T) => T): Promise<T> {
    return this.#aggregate(callSite('fold'), zero, f, f);
  }

  /** Adds each partition's records to a fresh copy of `zero` with `seq`, and those totals to one more with `comb`. */
  aggregate<U>(zero: U, seq: (total: U, row: T) => Merged<U>, comb: (a: U, b: U) => Merged<U>): Promise<U> {
    return this.#aggregate(callSite('aggregate'), zero, seq, comb);
  }

  /** `reduce`, with the partitions' results merged by up to `depth` levels of tasks, so that few reach the driver. */
  async treeReduce(f: (a: T, b: T) => T, depth = 2): Promise<T> {
    const site = callSite('treeReduce');
    requireSynchronous(site.operator, f);
    const code = this.capture(site, f);
    const totals = this.derive(
      site,
      summarised((plan) => ({ of: 'reduce', code: plan.ship(code) })),
    );
    return reduceAll(await mergeInLevels(totals, site, depth, { by: 'reduce', code }), site, code, f);
  }

  /** `aggregate` in levels, like `treeReduce`. As in Spark, each level starts from `zero` again. */
  async treeAggregate<U>(
    zero: U,
    seq: (total: U, row: T) => Merged<U>,
    comb: (a: U, b: U) => Merged<U>,
    depth = 2,
  ): Promise<U> {
    const site = callSite('treeAggregate');
    requireSynchronous(site.operator, seq, comb);
    const start = this.#copy(zero);
    const [adding, merging] = [this.capture(site, zero, seq), this.capture(site, zero, comb)];
    const totals = this.derive(
      site,
      summarised((plan) => ({ of: 'aggregate', code: plan.ship(adding) })),
    );
    return aggregateAll(
      await mergeInLevels(totals, site, depth, { by: 'fold', code: merging }),
      site,
      merging,
      start,
      comb,
    );
  }

  async #aggregate<U>(site: CallSite, zero: U, seq: unknown, comb: (a: U, b: U) => Merged<U>): Promise<U> {
    requireSynchronous(site.operator, seq, comb);
    return aggregateAll(this, site, this.capture(site, zero, seq), this.#copy(zero), comb);
  }

  #copy<U>(zero: U): U {
    return copyValue(zero, this.handle.engine.services.shipper.classes);
  }
}

async function countKeys<K>(pairs: RddBase, site: CallSite): Promise<Map<K, number>> {
  return mapByValue(await collectRows<Pair<K, number>>(pairs.derive(site, combined({ by: 'count' }, undefined)), site));
}

async function reduceAll<T>(rdd: RddBase, site: CallSite, code: SerializedClosure, f: (a: T, b: T) => T): Promise<T> {
  const totals = await collectSummaries<T>(rdd, site, (plan) => ({ of: 'reduce', code: plan.ship(code) }));
  if (totals.length === 0) throw emptyError(site);
  return totals.reduce((a, b) => f(a, b));
}

async function aggregateAll<U>(
  rdd: RddBase,
  site: CallSite,
  code: SerializedClosure,
  zero: U,
  comb: (a: U, b: U) => Merged<U>,
): Promise<U> {
  const totals = await collectSummaries<U>(rdd, site, (plan) => ({ of: 'aggregate', code: plan.ship(code) }));
  return totals.reduce((a, b) => comb(a, b) as U, zero);
}

/** Adds levels, as Spark does, while one more would shorten the whole. */
async function mergeInLevels(totals: RddBase, site: CallSite, depth: number, how: Combining): Promise<RddBase> {
  requireInteger(site.operator, 'a depth', depth, 1);
  const { handle } = totals;
  let partitions = await handle.engine.run(handle, { site, inspects: true, body: () => handle.node.partitions });
  const fanIn = Math.max(Math.ceil(partitions ** (1 / depth)), 2);
  let merged = totals;
  while (partitions > fanIn + Math.ceil(partitions / fanIn)) {
    partitions = Math.floor(partitions / fanIn);
    merged = merged
      .derive(site, keyedByNeighbourhood(partitions))
      .derive(site, combined(how, hashPartitioner(partitions)))
      .derive(site, plainStep('values'));
  }
  return merged;
}
