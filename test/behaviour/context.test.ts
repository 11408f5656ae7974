import { appendFileSync } from 'node:fs';
import { CancelledError, createContext, LimitError, taskContext } from 'lambda-rdd';
import { expect, onTestFinished, test, vi } from 'vitest';
import { newContext, tally, useContext } from '../support/context.js';

const sc = useContext();
const add = (a, b) => a + b;

test.each([
  [{ paralelism: 2 }, /no option 'paralelism'.*parallelism/],
  [{ parallelism: 0 }, /parallelism must be a positive integer, not 0/],
  [{ backend: 'spark' }, /backend must be 'local', 'aws' or 'localstack'/],
  [{ maxAttempts: '4' }, /maxAttempts/],
  [{ cacheMb: 1e9 }, /cacheMb/],
  [{ checkpointDir: 'hdfs://somewhere' }, /s3:\/\//],
])('%o is refused by name', (options, message) => expect(createContext(options as never)).rejects.toThrow(message));

test('a retried task counts once in an accumulator, even if it cached a block before it failed', async () => {
  const seen = sc().accumulator(0);
  const kept = sc()
    .range(0, 10, 1, 2)
    .map((n) => (seen.add(1), n))
    .cache();
  const flaky = kept.map((n) => {
    if (n === 9 && taskContext().attempt < 2) throw new Error('not yet');
    return n;
  });
  const before = sc().metrics().retries;
  expect([await flaky.sum(), seen.value, sc().metrics().retries - before]).toEqual([45, 10, 2]);
  await kept.count();
  expect(seen.value).toBe(10);
  await (await kept.unpersist()).count();
  expect(seen.value).toBe(20);
});

test('withSignal cancels its own jobs, launches no more of their tasks, and leaves others alone', async () => {
  const { file, take } = tally();
  const slow = sc()
    .range(0, 200, 1, 200)
    .mapAsync(async (n) => {
      appendFileSync(file, `${n}\n`);
      await new Promise((resolve) => setTimeout(resolve, 50));
    });
  const controller = new AbortController();
  const cancelled = sc()
    .withSignal(controller.signal, async () => slow.count())
    .catch((error) => error);
  await vi.waitUntil(() => take().length > 0, { timeout: 30_000 });
  const other = sc().range(5).sum();
  controller.abort('enough');
  expect(await cancelled).toBeInstanceOf(CancelledError);
  expect([(await cancelled).cause, await other, await sc().range(8).count()]).toEqual(['enough', 10, 8]);
  expect(take().length).toBeLessThanOrEqual(2 * sc().defaultParallelism);
  await expect(sc().withSignal(controller.signal, () => sc().range(1).count())).rejects.toThrow(CancelledError);
});

test('withSignal cancels an iterator that it made, wherever that is read', async () => {
  const controller = new AbortController();
  const rows = sc().withSignal(controller.signal, () => sc().range(0, 2, 1, 2).toLocalIterator());
  expect((await rows.next()).value).toBe(0);
  controller.abort();
  await expect(rows.next()).rejects.toThrow(CancelledError);
});

test("tasks read dates in the driver's time zone", async () => {
  vi.stubEnv('TZ', 'Asia/Kathmandu');
  onTestFinished(() => void vi.unstubAllEnvs());
  const context = await newContext();
  const minutes = context.range(1).map(() => new Date('2026-01-01T00:00Z').getMinutes());
  expect(await minutes.collect()).toEqual([45]);
});

test('a job that shares a stage with a cancelled one still finishes', async () => {
  const totals = sc()
    .range(0, 8, 1, 8)
    .mapAsync((n) => new Promise<[number, number]>((resolve) => setTimeout(resolve, 20, [0, n])))
    .reduceByKey(add)
    .cache();
  const controller = new AbortController();
  const cancelled = sc().withSignal(controller.signal, () => totals.count());
  const other = totals.collect();
  const stopListening = sc().on('taskStart', () => controller.abort());
  await expect(cancelled).rejects.toThrow(CancelledError);
  stopListening();
  expect(await other).toEqual([[0, 28]]);
});

test('stop cancels running jobs and refuses new ones', async () => {
  const context = await newContext();
  const numbers = context.range(0, 50, 1, 50);
  const running = numbers
    .mapAsync(() => new Promise((resolve) => setTimeout(resolve, 100)))
    .count()
    .catch((error) => error);
  await Promise.all([context.stop(), context.stop()]);
  expect(await running).toBeInstanceOf(CancelledError);
  await expect(numbers.count()).rejects.toThrow(/after its context was stopped/);
});

test('maxCostUsd stops a job', async () => {
  const context = await newContext({ maxCostUsd: 0.001, prices: { invoke: 0.0001 } as never });
  await expect(context.range(0, 100, 1, 100).count()).rejects.toThrow(LimitError);
  expect(context.metrics().requests.invoke).toBeLessThanOrEqual(10 + context.defaultParallelism);
});

test('5,000 chained maps run, and show their lineage', async () => {
  let rdd = sc().range(0, 10, 1, 2);
  for (let i = 0; i < 5000; i++) rdd = i % 50 === 0 ? rdd.flatMap((n) => [n + 1]) : rdd.map((n) => n + 1);
  expect(await rdd.sum()).toBe(50_045);
  expect(await rdd.mapPartitions((rows) => rows).max()).toBe(5009);
  expect((await rdd.toDebugString()).split('\n')).toHaveLength(5001);
});

test('thousands of chained partition functions, unions and caches run', async () => {
  const deepen = (step, times) => Array.from({ length: times }).reduce(step, sc().parallelize([0], 1));
  expect(
    await deepen(
      (rdd) =>
        rdd.mapPartitions(function* (rows) {
          for (const n of rows) yield n + 1;
        }),
      3000,
    ).collect(),
  ).toEqual([3000]);
  expect(await deepen((rdd) => rdd.union(sc().parallelize([1], 1)).coalesce(1), 2000).sum()).toBe(2000);
  expect(await deepen((rdd) => rdd.map((n) => n + 1).cache(), 2000).collect()).toEqual([2000]);
});

test('300 chained shuffles run', async () => {
  let pairs = sc().parallelize(
    [
      [0, 1],
      [1, 2],
    ],
    2,
  );
  for (let i = 0; i < 300; i++) pairs = pairs.map(([key, n]) => [key + 1, n]).reduceByKey(add);
  expect(await pairs.collect()).toEqual([
    [300, 1],
    [301, 2],
  ]);
});
