import { copyValue } from '../../storage/codec/copy.js';
import {
  requireBoolean,
  requireFunctions,
  requireInteger,
  requireSynchronous,
  seedOrRandom,
} from '../../validation.js';
import { compareKeys } from '../../values/key-order.js';
import { seededRandom } from '../../values/random.js';
import { mapByValue } from '../../values/value-map.js';
import { type CallSite, callSite } from '../closure/call-site.js';
import type { Wrap } from '../plan/rdd-node.js';
import { partitionsToTry } from '../scheduler/policies.js';
import { collectPartitions } from '../scheduler/results.js';
import { upTo } from '../scheduler/task-set.js';
import type { Pair } from './inference.js';
import { partitionOfKey } from './key-partition.js';
import { iterateRows } from './local-iterator.js';
import { refuseComparator } from './misuse.js';
import type { RDD } from './rdd.js';
import { collectRows, collectSummaries, concat, emptyError } from './run-action.js';
import { ShufflingOperators } from './shuffling-operators.js';
import { takeSample } from './take-sample.js';

/** The actions that bring records to the driver, or to a function. */
export abstract class CollectingActions<out T> extends ShufflingOperators<T> {
  /** All the records, in order, up to `maxResultMb`. */
  collect(): Promise<T[]> {
    return collectRows(this, callSite('collect'));
  }

  /** The pairs as a Map that compares keys by value. Of equal keys, the last one's value stays. */
  async collectAsMap<K, V>(this: RDD<Pair<K, V>>): Promise<Map<K, V>> {
    const wrap: Wrap = (plan, input) => plan.add({ kind: 'step', input, step: { op: 'pairs' } });
    return mapByValue(await collectRows<Pair<K, V>>(this, callSite('collectAsMap'), { wrap }));
  }

  /** All the records, in order, computing each partition as it is reached and holding a few megabytes at a time. */
  toLocalIterator(): AsyncIterableIterator<T> {
    return iterateRows(
      this.handle,
      callSite('toLocalIterator'),
      this.handle.engine.signals,
    ) as AsyncIterableIterator<T>;
  }

  /** The first `k` records, computing only as many partitions as that takes. */
  async take(k: number): Promise<T[]> {
    return this.#take(callSite('take'), requireInteger('take', 'a count', k, 0));
  }

  /** The first record. Rejects if there is none. */
  async first(): Promise<T> {
    const site = callSite('first');
    return only(await this.#take(site, 1), site);
  }

  /** Whether there are no records. */
  async isEmpty(): Promise<boolean> {
    return (await this.#take(callSite('isEmpty'), 1)).length === 0;
  }

  /** The `k` largest records, largest first, in their natural order or that of `keyFn`. */
  top(k: number, keyFn?: (row: T) => unknown): Promise<T[]> {
    return this.#best(callSite('top'), k, false, keyFn);
  }

  /** The `k` smallest records, smallest first. */
  takeOrdered(k: number, keyFn?: (row: T) => unknown): Promise<T[]> {
    return this.#best(callSite('takeOrdered'), k, true, keyFn);
  }

  /** The smallest record. Rejects if there is none. */
  async min(keyFn?: (row: T) => unknown): Promise<T> {
    const site = callSite('min');
    return only(await this.#best(site, 1, true, keyFn), site);
  }

  /** The largest record. Rejects if there is none. */
  async max(keyFn?: (row: T) => unknown): Promise<T> {
    const site = callSite('max');
    return only(await this.#best(site, 1, false, keyFn), site);
  }

  /** Exactly `k` records at random, in random order; without replacement, at most all of them. */
  async takeSample(withReplacement: boolean, k: number, seed?: number): Promise<T[]> {
    const site = callSite('takeSample');
    const { handle } = this;
    requireBoolean(site.operator, 'withReplacement', withReplacement);
    requireInteger(site.operator, 'a count', k, 0);
    const chosenSeed = seedOrRandom(site.operator, seed);
    return handle.engine.run(handle, {
      site,
      body: (jobAttempt) =>
        takeSample(jobAttempt, handle.node, withReplacement, k, seededRandom(chosenSeed)) as Promise<T[]>,
    });
  }

  /** The values of one key. After a partitioner, only that key's partition is computed. */
  async lookup<K, V>(this: RDD<Pair<K, V>>, key: NoInfer<K>): Promise<V[]> {
    const site = callSite('lookup');
    const { handle } = this;
    const code = this.capture(site, key);
    // The partition is chosen later, when the caller may have changed the key.
    const wanted = copyValue(key, handle.engine.services.shipper.classes);
    const wrap: Wrap = (plan, input) =>
      plan.add({ kind: 'step', input, step: { op: 'lookup', code: plan.ship(code) } });
    const parts = await handle.engine.run(handle, {
      site,
      async body(jobAttempt) {
        const partition = await partitionOfKey(jobAttempt, handle.node, wanted, code);
        const partitions = partition === undefined ? undefined : [partition];
        return collectPartitions(jobAttempt, handle.node, { partitions, wrap });
      },
    });
    return concat(parts) as V[];
  }

  /** Calls the function, which may be async, on each record in the tasks. After a failure it may be called again. */
  foreach(f: (row: T) => unknown): Promise<void> {
    return this.#each(callSite('foreach'), f, false);
  }

  /** `foreach` on whole partitions, whose rows can be read once. */
  foreachPartition(f: (rows: Iterable<T>) => unknown): Promise<void> {
    return this.#each(callSite('foreachPartition'), f, true);
  }

  async #each(site: CallSite, f: unknown, wholePartition: boolean): Promise<void> {
    requireFunctions(site.operator, f);
    const code = this.capture(site, f);
    const wrap: Wrap = (plan, input) => plan.add({ kind: 'foreach', input, code: plan.ship(code), wholePartition });
    await collectRows(this, site, { wrap, hasEffects: true });
  }

  #take(site: CallSite, k: number): Promise<T[]> {
    const { engine, node } = this.handle;
    return engine.run(this.handle, {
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

  async #best(site: CallSite, k: number, ascending: boolean, keyFn: unknown): Promise<T[]> {
    if (keyFn !== undefined) requireSynchronous(site.operator, keyFn);
    refuseComparator(site.operator, keyFn);
    if (requireInteger(site.operator, 'a count', k, 0) === 0) return [];
    const code = keyFn === undefined ? undefined : this.capture(site, keyFn);
    const leaders = await collectSummaries<Pair<unknown, T>>(this, site, (plan) => ({
      of: 'best',
      count: k,
      ascending,
      code: code && plan.ship(code),
    }));
    leaders.sort(([a], [b]) => (ascending ? compareKeys(a, b) : compareKeys(b, a)));
    return leaders.slice(0, k).map(([, row]) => row);
  }
}

function only<T>(rows: T[], site: CallSite): T {
  if (rows.length === 0) throw emptyError(site);
  return rows[0];
}
