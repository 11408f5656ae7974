import { appendFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { StorageLevel, taskContext } from 'lambda-rdd';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { isLocal, newContext, tally, tempDir, uniqueName, useContext } from '../support/context.js';
import { MODES } from '../support/persistence-modes.js';

const sc = useContext();
const add = (a, b) => a + b;
const PARTITIONS = ['0', '1', '2', '3', '4', '5'];

/** Six partitions of `size` numbers, each of which notes in the file that it was computed. */
function counted(context, file, size = 10) {
  return context.range(0, 6 * size, 1, 6).mapPartitionsWithIndex((index, rows) => {
    appendFileSync(file, `${index}\n`);
    return rows;
  });
}

describe.each(Object.keys(MODES).filter((mode) => mode !== 'NONE'))('%s', (mode) => {
  test('five actions at once compute each partition once', async () => {
    const { file, take } = tally();
    const kept = MODES[mode](counted(sc(), file));
    expect(take()).toEqual([]);
    const actions = [
      kept.sum(),
      kept.count(),
      kept.first(),
      kept.coalesce(1).max(),
      kept
        .map((n) => [n % 2, 1])
        .reduceByKey(add)
        .count(),
    ];
    expect(await Promise.all(actions)).toEqual([1770, 60, 0, 59, 2]);
    expect(await kept.cartesian(kept.coalesce(2)).count()).toBe(3600);
    expect(take()).toEqual(PARTITIONS);
  });

  test('mutating a record changes no later answer', async () => {
    const make = (n) => [n, { list: [n], tags: new Set([n]), at: new Date(n) }];
    const kept = MODES[mode](sc().range(0, 4, 1, 2).map(make));
    const spoil = (row) => {
      row[1].list.push(0);
      row[1].tags.clear();
      row[1].at.setTime(99);
      row[0] = -1;
    };
    await kept.foreach(spoil);
    await kept.map(spoil).count();
    expect(await kept.collect()).toEqual([0, 1, 2, 3].map(make));
  });
});

test.each([
  ['NONE', 8],
  ['MEMORY_ONLY', 4],
  ['checkpoint', 4],
])('the classic demonstration under %s prints %i marks', async (mode, marks) => {
  const printed = vi.spyOn(process.stdout, 'write').mockReturnValue(true);
  const words = sc()
    .parallelize(['Hello Scala', 'Hello Spark'])
    .flatMap((line) => line.split(' '));
  const pairs = MODES[mode](words.map((word) => (console.log('@'), [word, 1])));
  const results = [await pairs.reduceByKey(add).lookup('Hello'), await pairs.groupByKey().lookup('Hello')];
  const text = printed.mock.calls.map(([chunk]) => chunk).join('');
  printed.mockRestore();
  expect(results).toEqual([[2], [[1, 1]]]);
  expect(text).toBe('@\n'.repeat(marks));
});

describe('levels', () => {
  test("have Spark's flags", () => {
    const flags = Object.values(StorageLevel).map(
      (level) =>
        `${level.name} ${[level.useDisk, level.useMemory, level.useOffHeap, level.deserialized].map(Number).join('')} ${level.replication}`,
    );
    expect(flags).toEqual([
      'NONE 0000 1',
      'DISK_ONLY 1000 1',
      'DISK_ONLY_2 1000 2',
      'DISK_ONLY_3 1000 3',
      'MEMORY_ONLY 0101 1',
      'MEMORY_ONLY_2 0101 2',
      'MEMORY_ONLY_SER 0100 1',
      'MEMORY_ONLY_SER_2 0100 2',
      'MEMORY_AND_DISK 1101 1',
      'MEMORY_AND_DISK_2 1101 2',
      'MEMORY_AND_DISK_SER 1100 1',
      'MEMORY_AND_DISK_SER_2 1100 2',
      'OFF_HEAP 1110 1',
    ]);
  });

  test('change only through unpersist, which frees what was kept', async () => {
    const { file, take } = tally();
    const kept = counted(sc(), file).persist(StorageLevel.MEMORY_AND_DISK);
    await kept.count();
    expect(() => kept.cache()).toThrow(/unpersist/);
    await kept.unpersist();
    expect(kept.getStorageLevel()).toBe(StorageLevel.NONE);
    expect(await kept.toDebugString()).not.toMatch(/CachedPartitions/);
    take();
    await kept.cache().count();
    await kept.count();
    expect(take()).toEqual(PARTITIONS);
  });

  test.each(Object.keys(StorageLevel).filter((level) => level !== 'NONE'))(
    'after a container is killed, %s recomputes only what nothing else holds',
    async (level) => {
      const { file, take } = tally();
      const kept = counted(sc(), file).persist(StorageLevel[level]);
      const holders = await kept.mapPartitions(() => [process.pid]).collect();
      take();
      const killing = kept.mapPartitionsWithIndex((index, rows) => {
        if (index === 0 && taskContext().attempt === 0) process.kill(process.pid, 'SIGKILL');
        return rows;
      });
      expect(await killing.first()).toBe(0);
      expect(await kept.sum()).toBe(1770);
      const lost = PARTITIONS.filter((index) => holders[index] === holders[0]);
      expect(take()).toEqual(/^MEMORY_ONLY(_SER)?$/.test(level) ? lost : []);
      await kept.unpersist();
    },
  );
});

describe('a cache that is too small', () => {
  const BLOCK_ROWS = 100_000;
  const floats = (context, file) => counted(context, file, BLOCK_ROWS).map((n) => n + 0.5);
  const total = (6 * BLOCK_ROWS) ** 2 / 2;

  test('keeps the part that fits, however often it is scanned', async () => {
    const context = await newContext({ cacheMb: 1 });
    const { file, take } = tally();
    const kept = floats(context, file).cache();
    const containers = new Set(await kept.mapPartitions(() => [taskContext().containerId]).collect());
    expect(take()).toEqual(PARTITIONS);
    expect(await kept.sum()).toBe(total);
    const recomputed = take();
    expect(recomputed).toHaveLength(6 - containers.size);
    expect([await kept.sum(), take()]).toEqual([total, recomputed]);
  });

  test('evicts the least recently used RDD first', async () => {
    const context = await newContext({ cacheMb: 2 });
    const { file, take } = tally();
    // The first partitions of large RDDs share a container.
    const [a, b, c] = [...'abc'].map((name) =>
      context
        .range(0, 1000 * BLOCK_ROWS, 1, 1000)
        .mapPartitions((rows) => (appendFileSync(file, `${name}\n`), rows))
        .map((n) => n + 0.5)
        .cache(),
    );
    for (const rdd of [a, b, a, c, a, c]) await rdd.first();
    expect(take()).toEqual(['a', 'b', 'c']);
    await b.first();
    expect(take()).toEqual(['b']);
  });

  test('falls back to disk where the level has it', async () => {
    const context = await newContext({ cacheMb: 0 });
    const { file, take } = tally();
    const kept = floats(context, file).persist(StorageLevel.MEMORY_AND_DISK);
    expect([await kept.first(), await kept.sum(), await kept.sum()]).toEqual([0.5, total, total]);
    expect(take()).toEqual(PARTITIONS);
  });
});

test('shuffle output is reused by later jobs', async () => {
  const { file, take } = tally();
  const totals = counted(sc(), file)
    .map((n) => [n % 3, n])
    .reduceByKey(add);
  expect(await Promise.all([totals.count(), totals.values().sum()])).toEqual([3, 1770]);
  expect([await totals.keys().max(), take()]).toEqual([2, PARTITIONS]);
});

describe('checkpoints', () => {
  test('every marked RDD of a chain is saved, even by an action that needs one partition', async () => {
    const { file, take } = tally();
    const first = counted(sc(), file).checkpoint();
    const second = first.map((n) => n + 1).checkpoint();
    expect(await second.first()).toBe(1);
    expect([first.isCheckpointed(), second.isCheckpointed(), take()]).toEqual([true, true, PARTITIONS]);
    expect(await sc().checkpointFile(first.getCheckpointFile()).sum()).toBe(1770);
    expect([await sc().checkpointFile(second.getCheckpointFile()).sum(), take()]).toEqual([1830, []]);
  });

  test('one marked after an action is saved by the next, although its stage is skipped', async () => {
    const pairs = sc()
      .range(0, 9, 1, 3)
      .map((n) => [n % 2, n]);
    const totals = pairs.reduceByKey(add);
    await totals.count();
    pairs.checkpoint();
    expect([pairs.isCheckpointed(), pairs.getCheckpointFile()]).toEqual([false, undefined]);
    await totals.count();
    expect(await sc().checkpointFile(pairs.getCheckpointFile()).count()).toBe(9);
  });

  test.each([
    ['hash', (pairs) => pairs.partitionBy(3)],
    ['range', (pairs) => pairs.sortByKey(false, 3)],
    ['custom', (pairs) => pairs.partitionBy(3, (key) => (key * 2) % 3)],
  ])('a %s partitioner is kept', async (_, partition) => {
    const pairs = sc()
      .range(0, 12, 1, 2)
      .keyBy((n) => n % 6);
    const saved = partition(pairs).checkpoint();
    await saved.count();
    const read = sc().checkpointFile<[number, number]>(saved.getCheckpointFile());
    const before = sc().metrics().stages;
    expect(await read.reduceByKey(add).join(saved).lookup(4)).toEqual([
      [14, 4],
      [14, 10],
    ]);
    expect(sc().metrics().stages - before).toBe(1);
    expect(await read.join(pairs).count()).toBe(24);
  });

  test('toDebugString shows the cache and the cut, as Spark does', async () => {
    const pairs = sc()
      .parallelize(['a b'], 2)
      .flatMap((line) => line.split(' '))
      .map((word) => [word, 1])
      .cache();
    const counts = pairs.reduceByKey(add).setName('counts').persist(StorageLevel.DISK_ONLY_2);
    const shown = async (rdd) =>
      (await rdd.toDebugString())
        .replace(/\[\d+\]/g, '')
        .replace(/persistence.test.ts:\d+/g, 'here')
        .replace(/[1-9]\d*\.\d B/g, 'N B');
    await counts.count();
    expect((await shown(counts)).replaceAll(' [Disk Serialized 2x Replicated]', ' [L]').split('\n')).toEqual([
      '(2) counts ShuffledRDD at reduceByKey at here [L]',
      ' |       CachedPartitions: 2; MemorySize: 0.0 B; DiskSize: N B',
      ' +-(2) MapPartitionsRDD at map at here [L]',
      '    |      CachedPartitions: 2; MemorySize: N B; DiskSize: 0.0 B',
      '    |  MapPartitionsRDD at flatMap at here [L]',
      '    |  ParallelCollectionRDD at parallelize at here [L]',
    ]);
    await (await pairs.unpersist()).checkpoint().count();
    expect((await shown(pairs.groupByKey())).split('\n')).toEqual([
      '(2) ShuffledRDD at groupByKey at here []',
      ' +-(2) MapPartitionsRDD at map at here []',
      '    |  ReliableCheckpointRDD at count at here []',
    ]);
  });

  test('a name does not resume in another time zone', async () => {
    const name = uniqueName();
    onTestFinished(() => void vi.unstubAllEnvs());
    const shared = isLocal ? { checkpointDir: tempDir() } : {};
    async function hourIn(zone: string) {
      vi.stubEnv('TZ', zone);
      const context = await newContext(shared);
      return context
        .range(1)
        .map(() => new Date(0).getHours())
        .checkpoint({ name })
        .first();
    }
    expect([await hourIn('Asia/Tokyo'), await hourIn('Europe/Paris')]).toEqual([9, 1]);
  });

  test('a name resumes the same lineage, and nothing else', async () => {
    const name = uniqueName();
    const input = join(tempDir(), 'numbers.txt');
    const { file, take } = tally();
    const warnings = [];
    const stopListening = sc().on('warning', ({ message }) => warnings.push(message));
    async function run(factor, version?) {
      const seen = sc().accumulator(0);
      const scaled = sc()
        .textFile(input, 1)
        .map((line) => (appendFileSync(file, 'x\n'), seen.add(1), line * factor));
      const rows = await scaled
        .sortBy((n) => -n, true, 2)
        .zipWithIndex()
        .checkpoint({ name, version })
        .keys()
        .collect();
      return [rows, take().length > 0];
    }
    writeFileSync(input, '1\n2\n');
    expect(await run(10)).toEqual([[20, 10], true]);
    expect(await run(10)).toEqual([[20, 10], false]);
    expect(warnings).toEqual([expect.stringMatching(/Resumed checkpoint.*accumulators/)]);
    expect(await run(5)).toEqual([[10, 5], true]);
    expect(await run(5, 2)).toEqual([[10, 5], true]);
    expect(await run(5, 2)).toEqual([[10, 5], false]);
    writeFileSync(input, '1\n3\n');
    expect(await run(5, 2)).toEqual([[15, 5], true]);
    stopListening();

    expect(await sc().listCheckpoints()).toContainEqual(expect.objectContaining({ name, rows: 2, partitions: 2 }));
    expect([await sc().deleteCheckpoint(name), await sc().deleteCheckpoint(name)]).toEqual([true, false]);
    await expect(sc().checkpointFile(name).count()).rejects.toThrow(/no checkpoint at/);
    expect(() => sc().range(1).checkpoint({ name: '../outside' })).toThrow(/name/);
  });

  test.each(['checkpointFile', 'objectFile'])(
    'a name does not resume past an edit to a class that %s reads',
    async (reader) => {
      const scaledBy = (factor) =>
        class Length {
          constructor(readonly metres) {}
          scaled() {
            return this.metres * factor;
          }
        };
      const stored = sc().parallelize([new (scaledBy(1))(2)]);
      let path = join(tempDir(), 'lengths');
      if (reader === 'objectFile') await stored.saveAsObjectFile(path);
      else
        path = await stored
          .checkpoint()
          .count()
          .then(() => stored.getCheckpointFile());

      const [name, checkpointDir] = [uniqueName(), isLocal ? tempDir() : undefined];
      async function run(factor, passesClass) {
        const context = await newContext({ checkpointDir, parallelism: 1 });
        let resumed = false;
        context.on('warning', () => {});
        context.on('checkpoint', (event) => (resumed = event.resumed));
        const Length = scaledBy(factor);
        if (!passesClass) context.broadcast(Length);
        const lengths = context[reader](path, passesClass ? { classes: [Length] } : {});
        return [
          await lengths
            .map((length) => length.scaled())
            .checkpoint({ name })
            .first(),
          resumed,
        ];
      }
      expect(await run(10, true)).toEqual([20, false]);
      expect(await run(10, true)).toEqual([20, true]);
      expect(await run(100, true)).toEqual([200, false]);
      expect(await run(3, false)).toEqual([6, false]);
      expect(await run(4, false)).toEqual([8, false]);
    },
  );

  test('instances regain their class from the reading program, or the error names it', async () => {
    class Point {
      constructor(readonly x) {}
      get double() {
        return this.x * 2;
      }
    }
    const saved = sc()
      .range(3)
      .map((x) => new Point(x))
      .checkpoint();
    expect((await saved.collect())[1]).toBeInstanceOf(Point);
    const other = await newContext();
    await expect(other.checkpointFile(saved.getCheckpointFile()).collect()).rejects.toThrow(/Point/);
    const read = other.checkpointFile<Point>(saved.getCheckpointFile(), { classes: [Point] });
    expect(await read.map((point) => point.double).collect()).toEqual([0, 2, 4]);
  });
});
