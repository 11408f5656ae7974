import { expect, test } from 'vitest';
import type { Advice } from '../../src/driver/insight/index.js';
import { newContext, tempDir } from '../support/context.js';
import { partitionsOf, rdd, Script } from './script.js';

const computing = (...ids: number[]) => [0, 1].map((partition) => ({ computed: partitionsOf(partition, ...ids) }));

test('of a shared chain, the RDD where the jobs part is named, with the time lost', () => {
  const script = new Script();
  const events: Advice[] = [];
  script.insight.on('advice', (advice) => events.push(advice));
  for (const id of [2, 3, 4]) {
    script.job([rdd(0), rdd(1), rdd(id, { parents: [{ id: 1, shuffle: false }] })], computing(0, 1, id));
  }
  const { advice } = script.insight.metrics();
  expect(advice).toMatchObject([{ kind: 'recomputed', rddId: 1, location: '/app/job.ts:11', savedMs: 4000 }]);
  expect(advice[0].savedUsd).toBeCloseTo(8 * 0.0000166667, 12);
  expect(advice[0].message).toMatch(/computed 3 times.*cache\(\).*4\.0 s/);
  expect(events).toMatchObject([{ rddId: 1, savedMs: 2000 }]);
});

test('slow work downstream is not counted as a saving', () => {
  const script = new Script();
  script.job([rdd(0)], [{ computed: partitionsOf(0, 0), durationMs: 50 }]);
  script.job([rdd(0), rdd(1)], [{ computed: partitionsOf(0, 0, 1), durationMs: 9000 }]);
  expect(script.insight.metrics().advice).toMatchObject([{ rddId: 0, savedMs: 50 }]);
});

test('a peek, a failed attempt, a lost race and a recovery earn no advice', () => {
  const script = new Script();
  const [first, second] = computing(0);
  script.job([rdd(0)], [first]);
  script.job([rdd(0)], [first, { ...second, status: 'failed' }, second, { ...second, status: 'discarded' }]);
  script.job([rdd(0)], [{ status: 'lost' }, first, second]);
  expect(script.insight.metrics().advice).toEqual([]);
});

test('an eviction matters only once the partition is needed again', () => {
  const script = new Script();
  const lineage = [rdd(0, { storageLevel: 'MEMORY_ONLY' })];
  const missing = [{ computed: partitionsOf(0, 0), cacheMisses: partitionsOf(0, 0) }];
  const block = { rddId: 0, partition: 0, time: 0, memoryBytes: 10, diskBytes: 0 };
  const kinds = () => script.insight.metrics().advice.map(({ kind }) => kind);
  script.job(lineage, missing);
  script.insight.emit('block', { ...block, cause: 'stored', memoryCopies: 1 });
  script.insight.emit('block', { ...block, cause: 'evicted', memoryCopies: 0 });
  expect(kinds()).toEqual(['never-reused']);
  script.job(lineage, missing);
  expect(kinds()).toEqual(['does-not-fit']);
});

test('a source of which a filter skips most files is told to name its folders, which keeps their column', async () => {
  const sc = await newContext();
  const lake = `${tempDir()}/lake`;
  await sc
    .range(0, 120, 1, 1)
    .map((day) => ({ day, n: 2 * day }))
    .saveAsParquet(lake, { partitionBy: ['day'] });
  const advice = () => sc.metrics().advice.filter(({ kind }) => kind === 'narrow-the-path');
  const most = sc.parquet(lake, 3).filter((row) => row.day > 40);
  for (let run = 0; run < 3; run++) expect(await most.count()).toBe(79);
  expect(advice()).toEqual([]);

  const few = sc.parquet(lake, 3).filter((row) => row.day === 7 || row.day === 8);
  const rows = await few.collect();
  expect(advice().map(({ message }) => message)).toEqual([
    expect.stringContaining('listed 120 files, and a filter skipped 118 of them'),
  ]);
  expect(await sc.parquet([`${lake}/day=[7]`, `${lake}/day=[8]`]).collect()).toEqual(rows);
});
