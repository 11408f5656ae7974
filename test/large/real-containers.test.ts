import { existsSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { CheckpointError, StorageLevel } from 'lambda-rdd';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { tempDir } from '../support/context.js';
import { contextOn, localBackend } from '../support/context-on.js';

const add = (a, b) => a + b;

/** A local context whose requests and replies can be seen, and whose tasks may be told that they have less memory. */
async function watched(options = {}, memoryMb?) {
  const backend = await localBackend();
  const calls = [];
  async function invoke(request, target) {
    const told = memoryMb ? { ...request, context: { ...request.context, memoryMb } } : request;
    const reply = await backend.invoker.invoke(told, target);
    calls.push({ request, reply });
    return reply;
  }
  const { slots, elastic } = backend.invoker;
  const sc = contextOn({ ...backend, close: () => backend.close(), invoker: { slots, elastic, invoke } }, options);
  onTestFinished(() => sc.stop());
  const filesIn = (folder) => {
    const path = join(backend.root, folder);
    return existsSync(path)
      ? readdirSync(path, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile()).length
      : 0;
  };
  return { sc, calls, filesIn, root: backend.root };
}

describe('with a tenth of a megabyte for each table', () => {
  const pairsOf = (sc, rows, keys, partitions = 2) =>
    sc.range(0, rows, 1, partitions).map((n) => [n % 3 === 0 ? `k${(n * 7) % keys}` : (n * 7) % keys, n]);
  const hot = (sc, rows) => sc.range(0, rows, 1, 2).map((n) => [n % 50 === 0 ? n : 'hot', `${n}`]);
  const few = (sc) =>
    sc.parallelize(
      [
        ['hot', 1],
        [50, 2],
        ['absent', 3],
        ['hot', 4],
      ],
      2,
    );

  test.each([
    ['reduceByKey', (sc) => pairsOf(sc, 60_000, 20_011).reduceByKey(add, 1)],
    [
      'aggregateByKey',
      (sc) =>
        pairsOf(sc, 30_000, 5003).aggregateByKey(
          [],
          (list, n) => [...list, n],
          (a, b) => [...a, ...b],
          1,
        ),
    ],
    ['reduceByKey with no shuffle', (sc) => pairsOf(sc, 30_000, 9001).partitionBy(1).foldByKey(0, add)],
    ['distinct', (sc) => pairsOf(sc, 60_000, 20_011).keys().distinct(1)],
    ['groupByKey', (sc) => pairsOf(sc, 400_000, 10_007).groupByKey(1)],
    ['cogroup', (sc) => pairsOf(sc, 20_000, 5003).cogroup(hot(sc, 20_000), 1)],
    [
      'mapPartitions',
      (sc) =>
        pairsOf(sc, 30_000, 101)
          .partitionBy(1)
          .mapPartitions((rows) => rows),
    ],
    ...['join', 'leftOuterJoin', 'rightOuterJoin', 'fullOuterJoin', 'subtractByKey'].flatMap((join) => [
      [join, (sc) => pairsOf(sc, 9000, 7001)[join](pairsOf(sc, 8000, 9001), 1)],
      [`${join} with a hot key`, (sc) => few(sc)[join](hot(sc, 40_000), 1)],
    ]),
    ['intersection', (sc) => few(sc).keys().intersection(hot(sc, 200_000).keys(), 1)],
  ])('%s spills, and gives what it gives in memory', async (_, make) => {
    const [tight, roomy] = await Promise.all([watched({}, 1), watched()]);
    const bag = async ({ sc }) =>
      (
        await make(sc)
          .map((row) => JSON.stringify(row))
          .collect()
      )
        .sort()
        .join('\n');
    const [got, want] = await Promise.all([bag(tight), bag(roomy)]);
    expect(got === want).toBe(true);
    expect([tight, roomy].map(({ calls }) => calls.at(-1).reply.spilledBytes > 0)).toEqual([true, false]);
  });

  test.each([true, false])('a sort spills, and stays stable (ascending: %s)', async (ascending) => {
    const { sc, calls } = await watched({}, 1);
    const expected = Array.from({ length: 30_000 }, (_, n) => n).sort(
      (a, b) => (((a * 7) % 1009) - ((b * 7) % 1009)) * (ascending ? 1 : -1),
    );
    expect(
      await sc
        .range(0, 30_000, 1, 3)
        .sortBy((n) => (n * 7) % 1009, ascending, 2)
        .collect(),
    ).toEqual(expected);
    expect(calls.at(-1).reply.spilledBytes).toBeGreaterThan(0);
  });

  test('a block too large to hold back is streamed, and still kept whole', async () => {
    const { sc } = await watched({ cacheMb: 0 }, 1);
    const kept = sc.range(0, 200_000, 1, 1).persist(StorageLevel.MEMORY_AND_DISK);
    expect([await kept.first(), await kept.sum(), sc.metrics().cache]).toEqual([
      0,
      19_999_900_000,
      { hits: 1, misses: 1 },
    ]);
  });
});

test('a merge level gives the rows of a direct shuffle, in the same order', async () => {
  const { sc, calls } = await watched();
  const groups = await sc
    .range(0, 30_000, 1, 230)
    .keyBy((n) => n % 1000)
    .groupByKey(230)
    .collect();
  expect(calls.some(({ request }) => request.output.to === 'regroup')).toBe(true);
  expect(groups.sort(([a], [b]) => a - b)).toEqual(
    Array.from({ length: 1000 }, (_, key) => [key, Array.from({ length: 30 }, (_, i) => key + 1000 * i)]),
  );
});

test("a task's request does not carry what a checkpoint cut", async () => {
  const { sc, calls } = await watched({ checkpointDir: tempDir() });
  const saved = sc
    .parallelize([1, 2], 1)
    .map((n) => n + 1)
    .checkpoint();
  await saved.count();
  await saved.count();
  const sent = calls.map(({ request }) => [request.plan.map(({ kind }) => kind), Object.keys(request.assets).length]);
  expect(sent).toEqual([
    [['rows', 'step', 'keep', 'summary'], 2],
    [['stored', 'summary'], 0],
  ]);
});

test('after the ephemeral store is emptied all is remade, but for a local checkpoint', async () => {
  const { sc, root } = await watched();
  const numbers = sc.parallelize(
    Array.from({ length: 100_000 }, (_, n) => n + 0.5),
    2,
  );
  const kept = numbers.repartition(3).persist(StorageLevel.DISK_ONLY);
  const cut = numbers.map((n) => n).localCheckpoint();
  await Promise.all([kept.count(), cut.count()]);
  for (const folder of ['assets', 'shuffle', 'blocks', 'local-checkpoints'])
    rmSync(join(root, folder), { recursive: true });
  expect(await kept.sum()).toBe(5e9);
  const error = await cut.count().catch((thrown) => thrown);
  expect(error).toBeInstanceOf(CheckpointError);
  expect(error.message).toMatch(/localCheckpoint\(\) is missing.*cannot be recomputed/);
});

test('unpersist deletes objects and tells the containers', async () => {
  const { sc, calls, filesIn } = await watched();
  const kept = sc.range(0, 10, 1, 4).persist(StorageLevel.MEMORY_AND_DISK);
  await kept.count();
  expect(filesIn('blocks')).toBe(4);
  await kept.unpersist();
  expect([filesIn('blocks'), calls.filter(({ request }) => request.release).length]).toEqual([0, 2]);
});

test('garbage collection frees shuffle output and blocks, also above a checkpoint, and never those still in use', async () => {
  setFlagsFromString('--expose-gc');
  const collectGarbage = runInNewContext('gc');
  const { sc, filesIn } = await watched({ checkpointDir: tempDir() });
  const make = () =>
    sc
      .range(0, 100_000, 1, 2)
      .repartition(2)
      .persist(StorageLevel.DISK_ONLY)
      .map((n) => n);
  const [inUse, saved] = [make(), make().checkpoint()];
  await Promise.all([inUse.count(), saved.count(), make().count()]);
  await vi.waitUntil(() => (collectGarbage(), filesIn('blocks') + filesIn('shuffle') <= 4), { timeout: 20_000 });
  expect([filesIn('blocks'), filesIn('shuffle')]).toEqual([2, 2]);
  expect([await inUse.count(), await saved.count(), sc.metrics().cache.misses]).toEqual([100_000, 100_000, 6]);
});
