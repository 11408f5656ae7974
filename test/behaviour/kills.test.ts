import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type RDD, StorageLevel } from 'lambda-rdd';
import { describe, expect, it } from 'vitest';
import { tempDir, uniqueName, useContext } from '../support/context.js';

const sc = useContext({ speculation: false });
const upTo = (count: number) => Array.from({ length: count }, (_, i) => i);

/** `once(place, value)` gives the value back, but kills its container the first time that any task gets there. */
function killer() {
  const folder = tempDir();
  const once = <T>(place: string, value: T): T => {
    const mark = join(folder, place);
    if (existsSync(mark)) return value;
    writeFileSync(mark, '');
    process.kill(process.pid, 'SIGKILL');
    for (;;);
  };
  return { once, killed: () => readdirSync(folder).sort() };
}

describe('a container killed by SIGKILL changes no answer', () => {
  it('in the map, combine and result stages of a shuffle, and additions count once', async () => {
    const { once, killed } = killer();
    const seen = sc().accumulator(0);
    const sums = sc()
      .range(0, 30, 1, 3)
      .map((n) => {
        seen.add(1);
        return [n % 10, n === 15 ? once('map', n) : n] as [number, number];
      })
      // No key comes twice in one partition, so only reducers combine.
      .reduceByKey((a, b) => once('combine', a + b), 2)
      .mapValues((sum) => once('result', sum));
    expect((await sums.collect()).sort()).toEqual(upTo(10).map((key) => [key, 3 * key + 30]));
    expect([seen.value, killed()]).toEqual([30, ['combine', 'map', 'result']]);
  });

  it('while a sort samples, and on both sides of a join', async () => {
    const { once, killed } = killer();
    const numbers = sc().range(0, 40, 1, 2);
    const left = numbers.sortBy((n) => once('sample', -n)).keyBy((n) => once('left', n));
    const right = numbers.map((n) => [n, once('right', n * n)] as [number, number]);
    const joined = await left.join(right).values().collect();
    expect(joined.sort(([a], [b]) => a - b)).toEqual(upTo(40).map((n) => [n, n * n]));
    expect(killed()).toEqual(['left', 'right', 'sample']);
  });

  it('in the merge level of a wide shuffle', async () => {
    const pids = tempDir();
    const pairs = sc()
      .range(0, 400, 1, 40)
      .map((n) => {
        writeFileSync(join(pids, `${process.pid}`), '');
        return [n % 4, n] as [number, number];
      });
    // No code of the user's runs in a merge task, so the driver kills the containers that the map tasks named.
    // They are frozen first: a merge task is so short that a kill could otherwise fall between two.
    const signalAll = (signal: string) => {
      for (const pid of readdirSync(pids)) process.kill(Number(pid), signal);
    };
    let [mergeStage, failed] = [-1, 0];
    const listeners = [
      sc().on('stageStart', ({ kind, stageId }) => {
        if (kind !== 'merge' || mergeStage >= 0) return;
        mergeStage = stageId;
        signalAll('SIGSTOP');
        setTimeout(signalAll, 1500, 'SIGKILL');
      }),
      sc().on('taskEnd', ({ stageId, status }) => stageId === mergeStage && status === 'failed' && failed++),
    ];
    const spread = pairs.partitionBy(1300, (key) => key * 400);
    for (const key of upTo(4)) expect(await spread.lookup(key)).toEqual(upTo(100).map((n) => 4 * n + key));
    for (const unlisten of listeners) unlisten();
    expect(failed).toBeGreaterThan(0);
  });

  const keepers: Record<string, (rdd: RDD<number>) => RDD<number>> = {
    'the memory cache': (rdd) => rdd.cache(),
    'a disk block': (rdd) => rdd.persist(StorageLevel.DISK_ONLY),
    'a checkpoint': (rdd) => rdd.checkpoint({ name: uniqueName() }),
  };
  it.each(Object.keys(keepers))('while %s is half written, and while it is read', async (where) => {
    const { once, killed } = killer();
    const numbers = sc().range(0, 100_000, 1, 2);
    const kept = keepers[where](numbers.map((n) => (n === 90_000 ? once('write', n) : n)));
    expect(await kept.count()).toBe(100_000);
    expect(await kept.map((n) => (n === 20_000 ? once('read', n) : n)).sum()).toBe(4_999_950_000);
    expect(killed()).toEqual(['read', 'write']);
  });

  it('while a part of a save is half written', async () => {
    const { once, killed } = killer();
    const output = join(tempDir(), 'output');
    const numbers = sc().range(0, 200_000, 1, 2);
    await numbers.map((n) => (n === 190_000 ? once('save', n) : n)).saveAsTextFile(output);
    expect(readdirSync(output).sort()).toEqual(['_SUCCESS', 'part-00000', 'part-00001']);
    const text = ['part-00000', 'part-00001'].map((part) => readFileSync(join(output, part), 'utf8')).join('');
    expect([text === `${upTo(200_000).join('\n')}\n`, killed()]).toEqual([true, ['save']]);
  });
});

it('a task that kills its container every time fails its job by name, and the context goes on', async () => {
  const doomed = sc()
    .parallelize([0], 1)
    .foreach(() => void process.kill(process.pid, 'SIGKILL'));
  await expect(doomed).rejects.toMatchObject({
    name: 'TaskError',
    attempts: 4,
    message: expect.stringMatching(/died|killed/i),
  });
  expect(await sc().range(0, 10).count()).toBe(10);
});
