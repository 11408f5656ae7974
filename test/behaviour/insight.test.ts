import { type Advice, LimitError, StorageLevel, taskContext } from 'lambda-rdd';
import { expect, test } from 'vitest';
import { newContext } from '../support/context.js';

test('metrics count what ran, and the bill adds up', async () => {
  const sc = await newContext({ speculation: false });
  const numbers = sc
    .range(0, 100, 1, 2)
    .map((n) => {
      if (n === 0 && taskContext().attempt === 0) throw new Error('once');
      return n;
    })
    .cache();
  await numbers.count();
  await numbers.countByValue();
  const { jobs, tasks, retries, cache, requests, bill, costUsd, advice } = sc.metrics();
  expect({ jobs, retries, cache, advice }).toEqual({ jobs: 2, retries: 1, cache: { hits: 2, misses: 2 }, advice: [] });
  expect(requests.invoke).toBe(tasks + 1);
  expect(bill.lines[0].label).toMatch(/^count at .*insight\.test\.ts:\d+$/);
  expect(costUsd).toBeGreaterThan(0);
  expect(bill.lines.reduce((sum, line) => sum + line.costUsd, 0)).toBeCloseTo(costUsd, 12);
});

test('each kind of advice comes in the metrics and, once, as an event', async () => {
  const sc = await newContext({ cacheMb: 1 });
  const events: Advice[] = [];
  sc.on('advice', (advice) => events.push(advice));
  const source = sc.range(0, 400, 1, 2);
  const twice = source.map((n) => n + 1);
  await twice.count();
  await twice.filter((n) => n > 5).count();
  const idle = source.map((n) => n + 2).cache();
  await idle.count();
  const large = source.map((n) => String(n).repeat(8000)).cache();
  const spilling = source.map((n) => String(n).repeat(8000)).persist(StorageLevel.MEMORY_AND_DISK);
  for (const each of [large, large, spilling, spilling]) await each.count();

  const kindsOf = (list: readonly Advice[]) => list.map(({ rddId, kind }) => `${rddId} ${kind}`).sort();
  const expected = [`${twice.id} recomputed`, `${idle.id} never-reused`, `${large.id} does-not-fit`].sort();
  expect(kindsOf(sc.metrics().advice)).toEqual(expected);
  await sc.stop();
  expect(kindsOf(events)).toEqual(expected);
  for (const { location } of events) expect(location).toMatch(/insight\.test\.ts:\d+$/);
});

test('maxCostUsd is overshot by no more than the tasks in flight', async () => {
  const prices = { invoke: 1, gbSecond: 0, get: 0, put: 0, list: 0 };
  const sc = await newContext({ maxCostUsd: 3, parallelism: 2, prices });
  await expect(sc.range(0, 50, 1, 50).count()).rejects.toThrow(LimitError);
  await sc.stop();
  expect(sc.metrics().costUsd).toBeGreaterThanOrEqual(3);
  expect(sc.metrics().costUsd).toBeLessThan(3 + 2);
});
