import { expect } from 'vitest';
import { exact, groups, hashOf, loose, requireSame } from './model.js';
import type { Trial } from './trial.js';

/** Each pipeline is collected, and then meets one of these. To test another action, add it here. */
export const ACTIONS: Record<string, (t: Trial) => Promise<void>> = {
  count: async ({ rdd, rows }) => expect(await rdd.count()).toBe(rows.length),
  async toLocalIterator(t) {
    const got = [];
    for await (const row of t.rdd.toLocalIterator()) got.push(row);
    requireSame(t.lines(got), t.lines(), t.ordered);
  },
  async take(t) {
    const count = t.r.int(t.rows.length + 2);
    const [got, wanted] = [await t.rdd.take(count), t.rows.slice(0, count)];
    if (t.ordered) requireSame(t.lines(got), t.lines(wanted), true);
    else expect(got.length).toBe(wanted.length);
  },
  async lookup({ rdd, rows, r }) {
    const [k] = r.pick(rows) ?? ['absent'];
    requireSame((await rdd.lookup(k)).map(exact), (groups(rows).get(loose(k))?.[1] ?? []).map(exact), false);
  },
  async countByKey({ rdd, rows }) {
    const [counts, all] = [await rdd.countByKey(), [...groups(rows).values()]];
    expect(counts.size).toBe(all.length);
    expect(all.map(([k]) => counts.get(k))).toEqual(all.map(([, values]) => values.length));
  },
  async countApproxDistinct({ rdd, rows }) {
    const [estimate, { size }] = [await rdd.keys().countApproxDistinct(0.01), groups(rows)];
    expect(Math.abs(estimate - size)).toBeLessThanOrEqual(0.04 * size);
  },
  async top({ rdd, rows, r }) {
    const [count, score] = [r.pick([1, 10, 300]), (row) => hashOf(row, 3)];
    const scores = rows.map(score).sort((a, b) => b - a);
    expect((await rdd.top(count, score)).map(score)).toEqual(scores.slice(0, count));
  },
};
