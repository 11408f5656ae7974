import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { newContext, tempDir, useContext } from '../support/context.js';

// Each of these holds more than a container's heap, unless what it keeps is measured and spilled, or let go.
const sc = useContext({ parallelism: 1, memoryMb: 128, maxAttempts: 1 });
const MB = 2 ** 20;
const text = (bytes: number, fill = 'x') => Buffer.alloc(bytes, fill).toString();
const pairs = (count: number, pairOf) => sc().range(0, count, 1, 1).map(pairOf);
const last = (_, b) => b;

describe('a table of totals spills', () => {
  test('when one value in a thousand is large', async () => {
    expect(
      await pairs(150_000, (n) => [n, n % 1000 === 7 ? text(MB) : ''])
        .reduceByKey(last)
        .count(),
    ).toBe(150_000);
  });

  test('when merges bring the weight, late', async () => {
    const rows = pairs(30_000, (n) => [n % 1500, { body: n < 28_500 ? '' : text(100_000) }]);
    expect(await rows.reduceByKey(last).count()).toBe(1500);
  });

  test('when the function makes the weight up itself', async () => {
    const add = (list, n) => (n >= 20_000 && list.push(text(20_000)), list);
    const lists = pairs(28_000, (n) => [n % 1000, n]).aggregateByKey([], add, (a, b) => a.concat(b));
    expect(await lists.map(([, list]) => list.length).sum()).toBe(8000);
  });
});

test('large keys and large sorted rows do not add up while they wait', async () => {
  const keys = pairs(230, (n) => [n + text(MB / 2), 1]);
  expect(await keys.reduceByKey((a, b) => a + b).count()).toBe(230);
  expect(await keys.groupByKey().count()).toBe(230);
  const sorted = pairs(230, (n) => [-n, text(MB / 2)]).sortByKey();
  expect(await sorted.keys().sum()).toBe(-115 * 229);
});

test('a kept substring does not keep the text that it was cut from', async () => {
  const cut = (n: number) => `${n}${text(100_000)}`.slice(0, 30);
  // With no shuffle before them, the tables get the very strings.
  const placed = (rowOf) =>
    pairs(1500, (n) => [n, n])
      .partitionBy(1)
      .mapPartitions(function* (rows) {
        for (const [n] of rows) yield* [rowOf(n), rowOf(n)];
      }, true);
  expect(
    await placed((n) => [n, { deep: [cut(n)] }])
      .reduceByKey(last)
      .count(),
  ).toBe(1500);
  expect(
    await placed((n) => [[[cut(n)]], 1])
      .reduceByKey(last)
      .count(),
  ).toBe(1500);
  expect(
    await placed((n) => [n, new Set([cut(n)])])
      .groupByKey()
      .count(),
  ).toBe(1500);
});

test('the last line for each key of a long log', async () => {
  const path = join(tempDir(), 'log');
  for (let part = 0; part < 30; part++) {
    const lines = Array.from({ length: 50_000 }, (_, i) => `${part * 100 + Math.floor(i / 500)} ${i}`.padEnd(99));
    appendFileSync(path, `${lines.join('\n')}\n`);
  }
  const byKey = sc().textFile(path).coalesce(1).keyBy(Number.parseFloat);
  expect(await byKey.reduceByKey(last).count()).toBe(3000);
  const before = sc().metrics().spilledBytes;
  const counted = byKey.mapPartitions((rows) => {
    let count = 0;
    for (const _ of rows) count++;
    return [count];
  });
  expect([await counted.sum(), sc().metrics().spilledBytes]).toEqual([1_500_000, before]);
});

test('nested unions of totals wait in spools, not in tables', async () => {
  const part = () => pairs(800, (n) => [n, text(10_000)]).partitionBy(1);
  let totals = part();
  for (let round = 0; round < 16; round++) totals = part().union(totals).reduceByKey(last);
  expect(await totals.count()).toBe(800);
});

test('a full cache gives way to tables', async () => {
  const crowded = await newContext({ parallelism: 1, memoryMb: 128, cacheMb: 90, maxAttempts: 1 });
  const kept = crowded
    .range(0, 8800, 1, 16)
    .map(() => text(10_000))
    .cache();
  await kept.count();
  const totals = crowded
    .range(0, 4000, 1, 1)
    .map((n) => [n, text(10_000)])
    .reduceByKey(last);
  expect(await totals.count()).toBe(4000);
  expect(await kept.count()).toBe(8800);
  expect(crowded.metrics().cache.hits).toBeGreaterThan(4);
  expect(crowded.metrics().cache.hits).toBeLessThan(16);
});

test('a promise that nothing can settle fails its task, and a hidden timer does not', async () => {
  const one = sc().range(0, 1, 1, 1);
  await expect(one.mapAsync(() => new Promise(() => {})).count()).rejects.toThrow('a promise that nothing can settle');
  await expect(one.foreachPartition(() => new Promise(() => {}))).rejects.toThrow('a promise that nothing can settle');
  const late = one.mapAsync(() => new Promise((resolve) => setTimeout(resolve, 3500, 'late').unref()));
  expect(await late.collect()).toEqual(['late']);
});

test('a large broadcast is built once, though other tasks run between its rounds', async () => {
  const roomy = await newContext({ parallelism: 1, memoryMb: 256 });
  const table = roomy.broadcast(Array.from({ length: 20 }, (_, n) => n + text(MB)));
  const one = roomy.range(0, 1, 1, 1);
  const builds = one.map(() => {
    process.tablesSeen ??= new Set();
    return process.tablesSeen.add(table.value).size;
  });
  for (let round = 0; round < 3; round++)
    expect([await builds.first(), await one.map(String).first()]).toEqual([1, '0']);
});
