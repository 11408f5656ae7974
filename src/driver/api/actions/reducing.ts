import { copyValue } from '../../../storage/codec/copy.js';
import { requireInteger, requireSynchronous } from '../../../validation.js';
import { mapByValue } from '../../../values/value-map.js';
import type { CallSite } from '../../closure/call-site.js';
import type { SerializedClosure } from '../../closure/shipper.js';
import { keyedByNeighbourhood, plainStep, summarised } from '../../plan/operators/narrow.js';
import { type Combining, combined } from '../../plan/operators/wide.js';
import { hashPartitioner } from '../../plan/partitioner.js';
import { capture, derive, type Handle } from '../handle.js';
import type { Merged, Pair } from '../inference.js';
import { collectRows, collectSummaries, emptyError, inspectLineage } from './run-action.js';

// The actions that boil an RDD down. Partitions' results are merged in their order.

export async function count(rdd: Handle, site: CallSite): Promise<number> {
  const counts = await collectSummaries<number>(rdd, site, () => ({ of: 'count' }));
  return counts.reduce((a, b) => a + b, 0);
}

export async function countByKey<K>(rdd: Handle, site: CallSite): Promise<Map<K, number>> {
  return mapByValue(
    await collectRows<Pair<K, number>>(derive(rdd, site, combined({ by: 'count' }, undefined)), site, { into: 'Map' }),
  );
}

export async function countByValue<T>(rdd: Handle, site: CallSite): Promise<Map<T, number>> {
  return countByKey(derive(rdd, site, plainStep('asKey')), site);
}

export async function reduce<T>(rdd: Handle, site: CallSite, f: (a: T, b: T) => T): Promise<T> {
  requireSynchronous(site.operator, f);
  return reduceAll(rdd, site, capture(rdd, site, f), f);
}

export async function aggregate<U>(
  rdd: Handle,
  site: CallSite,
  zero: U,
  seq: unknown,
  comb: (a: U, b: U) => Merged<U>,
): Promise<U> {
  requireSynchronous(site.operator, seq, comb);
  return aggregateAll(rdd, site, capture(rdd, site, zero, seq), copyOf(rdd, zero), comb);
}

export async function treeReduce<T>(rdd: Handle, site: CallSite, f: (a: T, b: T) => T, depth: number): Promise<T> {
  requireSynchronous(site.operator, f);
  const code = capture(rdd, site, f);
  const totals = derive(
    rdd,
    site,
    summarised((plan) => ({ of: 'reduce', code: plan.ship(code) })),
    { code },
  );
  return reduceAll(await mergeInLevels(totals, site, depth, { by: 'reduce', code }), site, code, f);
}

export async function treeAggregate<U>(
  rdd: Handle,
  site: CallSite,
  zero: U,
  seq: unknown,
  comb: (a: U, b: U) => Merged<U>,
  depth: number,
): Promise<U> {
  requireSynchronous(site.operator, seq, comb);
  const start = copyOf(rdd, zero);
  const [adding, merging] = [capture(rdd, site, zero, seq), capture(rdd, site, zero, comb)];
  const totals = derive(
    rdd,
    site,
    summarised((plan) => ({ of: 'aggregate', code: plan.ship(adding) })),
    { code: adding },
  );
  return aggregateAll(
    await mergeInLevels(totals, site, depth, { by: 'fold', code: merging }),
    site,
    merging,
    start,
    comb,
  );
}

const copyOf = <U>({ engine }: Handle, zero: U): U => copyValue(zero, engine.services.shipper.classes);

async function reduceAll<T>(rdd: Handle, site: CallSite, code: SerializedClosure, f: (a: T, b: T) => T): Promise<T> {
  const totals = await collectSummaries<T>(rdd, site, (plan) => ({ of: 'reduce', code: plan.ship(code) }));
  if (totals.length === 0) throw emptyError(site);
  return totals.reduce((a, b) => f(a, b));
}

async function aggregateAll<U>(
  rdd: Handle,
  site: CallSite,
  code: SerializedClosure,
  zero: U,
  comb: (a: U, b: U) => Merged<U>,
): Promise<U> {
  const totals = await collectSummaries<U>(rdd, site, (plan) => ({ of: 'aggregate', code: plan.ship(code) }));
  return totals.reduce((a, b) => comb(a, b) as U, zero);
}

/** Adds levels, as Spark does, while one more would shorten the whole. */
async function mergeInLevels(
  totals: Handle,
  site: CallSite,
  depth: number,
  how: Extract<Combining, { code: unknown }>,
): Promise<Handle> {
  requireInteger(site.operator, 'a depth', depth, 1);
  let partitions = await inspectLineage(totals, site, (node) => node.partitions);
  const fanIn = Math.max(Math.ceil(partitions ** (1 / depth)), 2);
  let merged = totals;
  while (partitions > fanIn + Math.ceil(partitions / fanIn)) {
    partitions = Math.floor(partitions / fanIn);
    const keyed = derive(merged, site, keyedByNeighbourhood(partitions));
    merged = derive(
      derive(keyed, site, combined(how, hashPartitioner(partitions)), { code: how.code }),
      site,
      plainStep('values'),
    );
  }
  return merged;
}
