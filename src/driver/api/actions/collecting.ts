import { copyValue } from '../../../storage/codec/copy.js';
import {
  requireBoolean,
  requireFunctions,
  requireInteger,
  requireSynchronous,
  seedOrRandom,
} from '../../../validation.js';
import { compareKeys } from '../../../values/key-order.js';
import { seededRandom } from '../../../values/random.js';
import { mapByValue } from '../../../values/value-map.js';
import type { CallSite } from '../../closure/call-site.js';
import type { Wrap } from '../../plan/rdd-node.js';
import { partitionsToTry } from '../../scheduler/policies.js';
import { collectPartitions } from '../../scheduler/results.js';
import { upTo } from '../../scheduler/task-set.js';
import { capture, type Handle } from '../handle.js';
import type { Pair } from '../inference.js';
import { refuseComparator } from '../misuse.js';
import { keptBetweenPasses } from '../transformations/outside.js';
import { partitionOfKey } from './key-partition.js';
import { collectRows, collectSummaries, concat, emptyError } from './run-action.js';
import { takeSample } from './take-sample.js';

// The actions that bring records to the driver, or to a function.

type End = 'smallest' | 'largest';

export async function collectAsMap<K, V>(rdd: Handle, site: CallSite): Promise<Map<K, V>> {
  const wrap: Wrap = (plan, input) => plan.add({ kind: 'step', input, step: { op: 'pairs' } });
  return mapByValue(await collectRows<Pair<K, V>>(rdd, site, { wrap, into: 'Map' }));
}

export async function take<T>(rdd: Handle, site: CallSite, k: number): Promise<T[]> {
  requireInteger(site.operator, 'a count', k, 0);
  const { engine, node } = rdd;
  return engine.run(rdd, {
    site,
    async body(jobAttempt) {
      let rows: unknown[] = [];
      for (let scanned = 0; rows.length < k && scanned < node.partitions; ) {
        const count = Math.min(partitionsToTry(scanned, rows.length, k), node.partitions - scanned);
        const partitions = upTo(count).map((index) => scanned + index);
        rows = concat([rows, ...(await collectPartitions(jobAttempt, node, { partitions, limit: k - rows.length }))]);
        scanned += count;
      }
      return rows.slice(0, k) as T[];
    },
  });
}

export async function first<T>(rdd: Handle, site: CallSite): Promise<T> {
  return only(await take<T>(rdd, site, 1), site);
}

export async function best<T>(rdd: Handle, site: CallSite, k: number, end: End, keyFn: unknown): Promise<T[]> {
  if (keyFn !== undefined) requireSynchronous(site.operator, keyFn);
  refuseComparator(site.operator, keyFn);
  if (requireInteger(site.operator, 'a count', k, 0) === 0) return [];
  const code = keyFn === undefined ? undefined : capture(rdd, site, keyFn);
  const ascending = end === 'smallest';
  const leaders = await collectSummaries<Pair<unknown, T>>(rdd, site, (plan) => ({
    of: 'best',
    count: k,
    ascending,
    code: code && plan.ship(code),
  }));
  leaders.sort(([a], [b]) => (ascending ? compareKeys(a, b) : compareKeys(b, a)));
  return leaders.slice(0, k).map(([, row]) => row);
}

export async function extreme<T>(rdd: Handle, site: CallSite, end: End, keyFn: unknown): Promise<T> {
  return only(await best<T>(rdd, site, 1, end, keyFn), site);
}

export async function sampleExactly<T>(
  rdd: Handle,
  site: CallSite,
  withReplacement: boolean,
  k: number,
  seed?: number,
): Promise<T[]> {
  requireBoolean(site.operator, 'withReplacement', withReplacement);
  requireInteger(site.operator, 'a count', k, 0);
  const chosenSeed = seedOrRandom(site.operator, seed);
  const kept = keptBetweenPasses(rdd, site);
  return rdd.engine.run(kept, {
    site,
    body: (jobAttempt) =>
      takeSample(jobAttempt, kept.node, withReplacement, k, seededRandom(chosenSeed)) as Promise<T[]>,
  });
}

export async function lookup<V>(rdd: Handle, site: CallSite, key: unknown): Promise<V[]> {
  const code = capture(rdd, site, key);
  // The partition is chosen later, when the caller may have changed the key.
  const wanted = copyValue(key, rdd.engine.services.shipper.classes);
  const wrap: Wrap = (plan, input) => plan.add({ kind: 'step', input, step: { op: 'lookup', code: plan.ship(code) } });
  const parts = await rdd.engine.run(rdd, {
    site,
    async body(jobAttempt) {
      const partition = await partitionOfKey(jobAttempt, rdd.node, wanted, code);
      const partitions = partition === undefined ? undefined : [partition];
      return collectPartitions(jobAttempt, rdd.node, { partitions, wrap });
    },
  });
  return concat(parts) as V[];
}

export async function foreach(
  rdd: Handle,
  site: CallSite,
  f: unknown,
  { wholePartition }: { wholePartition: boolean },
): Promise<void> {
  requireFunctions(site.operator, f);
  const code = capture(rdd, site, f);
  const wrap: Wrap = (plan, input) => plan.add({ kind: 'foreach', input, code: plan.ship(code), wholePartition });
  await collectRows(rdd, site, { wrap, hasEffects: true });
}

function only<T>(rows: T[], site: CallSite): T {
  if (rows.length === 0) throw emptyError(site);
  return rows[0];
}
