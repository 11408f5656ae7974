import { appendFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type RDD, taskContext } from 'lambda-rdd';
import { describe, expect, onTestFinished, test } from 'vitest';
import { createStore } from '../../src/storage/routing-store.js';
import { isLocal, tally, tempDir, uniqueName, useContext } from '../support/context.js';
import { dailyLogs, fault, listenTo } from '../support/reruns.js';

const sc = useContext({ maxAttempts: 1 });
const add = (a, b) => a + b;
type Pipeline = (pairs: RDD<[string, number]>) => RDD<unknown>;

/** Runs of one incremental checkpoint, each compared with the same pipeline without it. */
function rerunsOf(days: number, pipeline: Pipeline, partitions: number | undefined = 3) {
  const [logs, name, heard] = [dailyLogs(days), uniqueName(), listenTo(sc())];
  async function run(changed = pipeline) {
    const rows = await changed(logs.read(sc(), partitions)).checkpoint({ name, incremental: true }).collect();
    const read = logs.daysRead();
    expect(rows).toEqual(await changed(logs.read(sc(), partitions)).collect());
    logs.daysRead();
    return read;
  }
  return { logs, name, heard, run };
}

describe('of sixty daily files, a rerun reads only the one that is new or changed', () => {
  test.each<[string, Pipeline]>([
    ['narrow', (pairs) => pairs.filter(([word]) => word !== 'w3').mapValues((day) => day * 2)],
    ['reduceByKey', (pairs) => pairs.reduceByKey(add)],
    ['groupByKey', (pairs) => pairs.groupByKey()],
    ['two shuffles', (pairs) => pairs.reduceByKey(add).sortBy(([word, total]) => [total, word])],
  ])('%s', async (_, pipeline) => {
    const { logs, heard, run } = rerunsOf(60, pipeline);
    expect(await run()).toHaveLength(60);
    logs.write(60);
    expect(await run()).toEqual([60]);
    expect(heard.warnings).toEqual([expect.stringMatching(/read day-0060.log, and reused earlier work for 60 of 61/)]);
    expect(heard.events[1]).toMatchObject({ resumed: false, reusedFiles: 60, readFiles: 1 });
    logs.write(20, ['other']);
    logs.remove(0);
    expect(await run()).toEqual([20]);
    expect(await run()).toEqual([]);
  });
});

describe('the answer is that of a run from scratch, with a file put in front', () => {
  test.each<[string, Pipeline]>([
    ['zipWithIndex', (pairs) => pairs.zipWithIndex()],
    ['zipWithUniqueId', (pairs) => pairs.zipWithUniqueId()],
    ['sample', (pairs) => pairs.sample(false, 0.5, 7).reduceByKey(add)],
    ['mapPartitionsWithIndex', (pairs) => pairs.mapPartitionsWithIndex((index, rows) => [[index, [...rows].length]])],
    ['mapPartitions', (pairs) => pairs.mapPartitions((rows) => [...rows].map(([word]) => word))],
    ['a cached input and a join', (pairs) => pairs.cache().join(pairs.reduceByKey(add))],
    ['union and repartition', (pairs) => pairs.union(pairs).repartition(2)],
  ])('%s', async (_, pipeline) => {
    const { logs, run } = rerunsOf(12, pipeline);
    logs.remove(0);
    await run();
    logs.write(0);
    expect(await run()).toEqual([0]);
  });

  test('taskContext().partition', async () => {
    const { logs, run } = rerunsOf(12, (pairs) => pairs.map(([, day]) => [day, taskContext().partition]));
    logs.remove(0);
    logs.remove(1);
    await run();
    logs.write(0);
    logs.write(1);
    expect((await run()).length).toBeLessThan(6);
  });

  test('a function that counts its calls starts afresh in each file', async () => {
    const [logs, name] = [dailyLogs(3), uniqueName()];
    listenTo(sc());
    const state = { calls: 0 };
    const numbered = () =>
      logs
        .read(sc(), 1)
        .map(() => state.calls++)
        .checkpoint({ name, incremental: true });
    await numbered().count();
    logs.write(3);
    expect(await numbered().collect()).toEqual(logs.pairs().map((_, index) => index % 6));
  });
});

test('an edit after the shuffle reads no input, and one before it says what changed', async () => {
  const { heard, run } = rerunsOf(6, (pairs) => pairs.reduceByKey(add).mapValues((total) => total + 1));
  await run();
  expect(await run((pairs) => pairs.reduceByKey(add).filter(([, total]) => total > 9))).toEqual([]);
  expect(await run((pairs) => pairs.reduceByKey(Math.max).filter(([, total]) => total > 9))).toHaveLength(6);
  expect(heard.warnings.at(-1)).toMatch(/computed again, because .* in reduceByKey at incremental.test.ts:\d+/);
});

test('one incremental checkpoint takes the files of another as its units', async () => {
  const [logs, first, second, { file, take }] = [dailyLogs(8), uniqueName(), uniqueName(), tally()];
  listenTo(sc());
  const total = () =>
    logs
      .read(sc(), 2)
      .checkpoint({ name: first, incremental: true })
      .map(([, day]) => (appendFileSync(file, `${day}\n`), ['all', day]))
      .reduceByKey(add)
      .checkpoint({ name: second, incremental: true })
      .collect();
  await total();
  take();
  logs.write(8);
  expect([await total(), new Set(take())]).toEqual([[['all', 6 * 36]], new Set(['8'])]);
  expect(await sc().checkpointFile(first).collect()).toEqual(logs.pairs());
});

test('large files keep their cuts as the folder grows', async () => {
  const [folder, name, heard] = [tempDir(), uniqueName(), listenTo(sc())];
  const write = (day: number) => writeFileSync(join(folder, `${day}.csv`), `n,text\n${`${day},"a\nb"\n`.repeat(500)}`);
  const sum = () =>
    sc()
      .csv(folder, { minPartitions: 13 })
      .map(({ n }) => Number(n))
      .checkpoint({ name, incremental: true })
      .sum();
  for (const day of [1, 2, 3, 4, 5]) write(day);
  expect(await sum()).toBe(7500);
  write(6);
  expect([await sum(), heard.events[1].readFiles]).toEqual([10_500, 1]);
});

test('what planning has tasks read through is not read again either', async () => {
  const [logs, name] = [dailyLogs(4), uniqueName()];
  listenTo(sc());
  let scans = 0;
  onTestFinished(sc().on('stageStart', ({ kind, tasks }) => (scans += kind === 'plan' ? tasks : 0)));
  async function run() {
    scans = 0;
    const lines = sc().textFile(logs.folder, { minPartitions: 4, onBadFile: 'skip' });
    return [await lines.checkpoint({ name, incremental: true }).count(), scans];
  }
  expect(await run()).toEqual([24, 4]);
  logs.write(4);
  expect(await run()).toEqual([30, 1]);
  expect(await run()).toEqual([30, 0]);
});

test.each([
  ['range', () => sc().range(0, 8, 1, 8)],
  ['parallelize', () => sc().parallelize([0, 1, 2, 3, 4, 5, 6, 7], 8)],
])('a failure in a map stage keeps its finished partitions, for %s', async (_, source) => {
  const [name, broken, othersDone, { file, take }] = [uniqueName(), fault(), fault(), tally()];
  listenTo(sc());
  let done = 0;
  onTestFinished(sc().on('taskEnd', () => ++done === 7 && othersDone.on()));
  const [isBroken, mayFail] = [broken.isOn, othersDone.isOn];
  const totals = () =>
    source()
      .mapAsync(async (n) => {
        while (n === 7 && !mayFail()) await new Promise((resolve) => setTimeout(resolve, 5));
        if (n === 7 && isBroken()) throw new Error('a bad record');
        appendFileSync(file, `${n}\n`);
        return [n % 2, n];
      })
      .reduceByKey(add, 1)
      .checkpoint({ name, incremental: true })
      .collect();
  broken.on();
  await expect(totals()).rejects.toThrow('a bad record');
  broken.off();
  take();
  expect([Object.fromEntries(await totals()), take()]).toEqual([{ 0: 12, 1: 16 }, ['7']]);
});

test.each<[string, Pipeline, RegExp]>([
  ['a block of a part', (pairs) => pairs, /part-/],
  ['a total of one file', (pairs) => pairs.reduceByKey(add), /piece-/],
])('%s that is missing or damaged is made again, alone', async (_, pipeline, kind) => {
  const { resolveTarget } = await import('../../src/driver/backends/lambda/target.js');
  const store = createStore(isLocal ? {} : await resolveTarget({ backend: 'localstack' }));
  const { logs, heard, run } = rerunsOf(6, pipeline);
  await run();
  const blocks = [];
  for await (const { uri } of store.list(heard.events[0].uri)) if (kind.test(uri)) blocks.push(uri);
  await store.put(blocks[0], (await store.get(blocks[0])).reverse());
  await store.delete([blocks[5]]);
  store.close();
  // The first is resumed whole and then repaired. The second needs its pieces only once something changes.
  if (kind.test('piece-')) logs.write(6);
  expect((await run()).filter((day) => day < 6)).toHaveLength(2);
  logs.write(7);
  expect(await run()).toEqual([7]);
});

test('the options are checked', () => {
  const marking = (options) => () => sc().range(1).checkpoint(options);
  expect(marking({ incremental: true })).toThrow(/needs a name/);
  expect(marking({ name: 'a', incremental: 'yes' })).toThrow(/true or false/);
  expect(marking({ name: 'a', ignoreCodeChanges: true })).toThrow(/needs a version/);
});
