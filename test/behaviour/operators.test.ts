import { appendFileSync, readFileSync } from 'node:fs';
import { EmptyRddError, LambdaRddError, LimitError, TaskError, taskContext, UsageError } from 'lambda-rdd';
import { describe, expect, test } from 'vitest';
import { newContext, tally, useContext } from '../support/context.js';

const sc = useContext();
const add = (a, b) => a + b;
const upTo = (count) => Array.from({ length: count }, (_, i) => i);
const sorted = async (rdd) =>
  (await rdd.collect())
    .map((row) => JSON.stringify(row))
    .sort()
    .map((row) => JSON.parse(row));

describe('sources', () => {
  test('parallelize slices as Scala Spark does, and copies its rows', async () => {
    const rows = upTo(10).map((n) => ({ n }));
    const rdd = sc().parallelize(rows, 4);
    rows[0].n = 99;
    expect(
      await rdd
        .map(({ n }) => n)
        .glom()
        .collect(),
    ).toEqual([
      [0, 1],
      [2, 3, 4],
      [5, 6],
      [7, 8, 9],
    ]);
    expect(await sc().makeRDD(new Set('abc'), 5).collect()).toEqual(['a', 'b', 'c']);
  });

  test('makeRDD shows under its own name', async () => {
    expect(await sc().makeRDD([1]).toDebugString()).toMatch(/ at makeRDD at operators/);
  });

  test('range', async () => {
    expect(await sc().range(3).collect()).toEqual([0, 1, 2]);
    expect(await sc().range(10, 0, -3, 3).collect()).toEqual([10, 7, 4, 1]);
    expect(await sc().range(5, 5).collect()).toEqual([]);
    expect(await sc().range(1, 1.3, 0.1).collect()).toEqual([1, 1.1, 1.2]);
    expect(await sc().range(-1, -1.3, -0.1).collect()).toEqual([-1, -1.1, -1.2]);
    expect(() => sc().range(0, 1, 1e-300)).toThrow(/step/);
    expect(
      await sc()
        .range(2 ** 31 - 1, 2 ** 31 + 2, 1, 2)
        .collect(),
    ).toEqual([2 ** 31 - 1, 2 ** 31, 2 ** 31 + 1]);
    expect(await sc().range(0, 1e15, 1, 1000).take(2)).toEqual([0, 1]);
  });

  test('an RDD with no partitions goes through every kind of operator', async () => {
    const empty = sc().emptyRDD<[string, number]>();
    const some = sc().parallelize([['a', 1]]);
    expect(await empty.reduceByKey(add).sortByKey().zipWithIndex().coalesce(2).collect()).toEqual([]);
    expect(await empty.repartition(2).glom().collect()).toEqual([[], []]);
    expect(await empty.rightOuterJoin(some).collect()).toEqual([['a', [null, 1]]]);
    expect(await empty.subtractByKey(some).count()).toBe(0);
    expect(await some.subtractByKey(empty).collect()).toEqual([['a', 1]]);
    expect(await sc().union([empty, some, some]).count()).toBe(2);
    expect(await empty.groupByKey().lookup('a')).toEqual([]);
    expect(
      await empty
        .cache()
        .checkpoint()
        .treeAggregate(7, (z) => z, add),
    ).toBe(7);
  });
});

describe('narrow operators', () => {
  test('a function gets the record alone', async () => {
    expect(await sc().parallelize(['10', '10', '10'], 1).map(Number.parseInt).collect()).toEqual([10, 10, 10]);
  });

  test('flatMap takes any iterable, even an endless one', async () => {
    expect(
      await sc()
        .parallelize([1, 2])
        .flatMap((n) => new Set([n, n, -n]))
        .collect(),
    ).toEqual([1, -1, 2, -2]);
    const endless = sc()
      .parallelize([0], 1)
      .flatMap(function* (n) {
        for (;;) yield n++;
      });
    expect(await endless.take(3)).toEqual([0, 1, 2]);
    expect(
      await endless
        .mapPartitions(function* (rows) {
          for (const n of rows) yield n * 2;
        })
        .take(3),
    ).toEqual([0, 2, 4]);
  });

  test('mapPartitions takes plain, async and generator functions', async () => {
    const rdd = sc()
      .parallelize(upTo(6), 2)
      .repartition(1)
      .sortBy((n) => n, true, 2);
    expect(await rdd.mapPartitions((rows) => [[...rows].length]).collect()).toEqual([3, 3]);
    expect(await rdd.mapPartitions(async (rows) => [...rows].slice(2)).collect()).toEqual([2, 5]);
    const twice = rdd.mapPartitionsWithIndex(async function* (index, rows) {
      for (const n of rows) yield await Promise.resolve(index * 100 + n);
    });
    expect(await twice.mapPartitions((rows) => [[...rows]]).collect()).toEqual([
      [0, 1, 2],
      [103, 104, 105],
    ]);
  });

  test('records that cannot be stored may pass between narrow operators', async () => {
    const urls = sc()
      .parallelize(['http://a/x', 'http://b/y'], 2)
      .map((text) => new URL(text))
      .coalesce(1);
    expect(await urls.mapPartitions((rows) => [...rows].map((url) => url.host)).collect()).toEqual(['a', 'b']);
  });

  test('a generator may reuse one object for every record', async () => {
    const reused = sc()
      .range(0, 5000, 1, 2)
      .mapPartitions(function* (rows) {
        const row: [number[], { n: number }] = [[0], { n: 0 }];
        for (const n of rows) {
          row[0][0] = n % 2;
          row[1].n = n;
          yield row;
        }
      });
    expect((await reused.collect()).map(([, { n }]) => n)).toEqual(upTo(5000));
    const totals = reused.groupByKey().mapValues((group) => group.reduce((sum, { n }) => sum + n, 0));
    expect(await sorted(totals)).toEqual([
      [[0], 6_247_500],
      [[1], 6_250_000],
    ]);
    expect(await reused.top(2, ([, { n }]) => n)).toEqual([
      [[1], { n: 4999 }],
      [[0], { n: 4998 }],
    ]);
  });

  test('mapAsync keeps the order, and its concurrency', async () => {
    const state = { running: 0 };
    const results = await sc()
      .parallelize(upTo(40), 1)
      .mapAsync(
        async (n) => {
          const running = ++state.running;
          await new Promise((resolve) => setTimeout(resolve, (n * 7) % 5));
          state.running--;
          return [n, running];
        },
        { concurrency: 4 },
      )
      .collect();
    expect(results.map(([n]) => n)).toEqual(upTo(40));
    expect(Math.max(...results.map(([, running]) => running))).toBe(4);
    const failing = sc()
      .parallelize(upTo(40), 1)
      .mapAsync(async (n) => (n === 9 ? Promise.reject(new Error('nine')) : n));
    await expect(failing.count()).rejects.toThrow('nine');
  });

  test('zip and its relatives', async () => {
    const letters = sc().parallelize([...'abcde'], 2);
    expect(await letters.zipWithUniqueId().values().collect()).toEqual([0, 2, 1, 3, 5]);
    expect(await letters.zipPartitions(sc().range(0, 4, 1, 2), (a, b) => [[...a, ...b].join('')]).collect()).toEqual([
      'ab01',
      'cde23',
    ]);
    await expect(letters.zip(sc().range(0, 5, 1, 3)).count()).rejects.toThrow(/2 and 3 partitions/);
    for (const length of [4, 6])
      await expect(letters.zip(sc().range(0, length, 1, 2)).count()).rejects.toThrow(/same number of records/);
  });

  test('samples are seeded, stable and of about the right size', async () => {
    const numbers = sc().range(0, 20_000, 1, 3);
    const unseeded = numbers.sample(false, 0.1);
    expect(await unseeded.collect()).toEqual(await unseeded.collect());
    expect(await numbers.sample(false, 0.1, 1).collect()).not.toEqual(await numbers.sample(false, 0.1, 2).collect());
    expect(Math.abs((await numbers.sample(false, 0.1, 7).count()) - 2000)).toBeLessThan(200);
    expect(Math.abs((await numbers.sample(true, 2.5, 7).count()) - 50_000)).toBeLessThan(1000);
    expect(await numbers.sample(false, 1).count()).toBe(20_000);
    const parts = await Promise.all(numbers.randomSplit([3, 0, 1], 5).map((part) => part.collect()));
    expect(parts.flat().sort((a, b) => a - b)).toEqual(upTo(20_000));
    expect(parts[1]).toEqual([]);
    expect(Math.abs(parts[0].length - 15_000)).toBeLessThan(300);
  });

  test('coalesce only shrinks unless it shuffles', async () => {
    const three = sc().parallelize(upTo(10), 3);
    expect(await three.coalesce(5).getNumPartitions()).toBe(3);
    expect(await three.coalesce(2).glom().collect()).toEqual([
      [0, 1, 2],
      [3, 4, 5, 6, 7, 8, 9],
    ]);
    expect(await three.coalesce(5, true).getNumPartitions()).toBe(5);
    expect(
      await sc()
        .range(0, 100, 1, 1)
        .repartition(4)
        .glom()
        .map((rows) => rows.length)
        .collect(),
    ).toEqual([25, 25, 25, 25]);
  });
});

describe('keys and order', () => {
  test('keys compare by value', async () => {
    const equal = [
      [
        [1, 'a'],
        [1, 'a'],
      ],
      [
        { a: 1, b: 2 },
        { b: 2, a: 1 },
      ],
      [new Date(5), new Date(5)],
      [Buffer.from('ab'), Uint8Array.of(97, 98)],
      [Number.NaN, 0 / 0],
      [0, -0],
      [new Set([1, 2]), new Set([2, 1])],
    ];
    const counts = await sc()
      .parallelize([...equal.flat(), 1, '1', 1n, null, undefined], 5)
      .countByValue();
    expect(counts.size).toBe(equal.length + 5);
    for (const key of equal.flat()) expect(counts.get(key)).toBe(2);
    for (const key of [1, '1', 1n, null, undefined]) expect(counts.get(key)).toBe(1);
    expect(counts.has([1, 'b'])).toBe(false);
  });

  test('sorts are natural, total and stable, in both directions', async () => {
    const keys = [10, Number.NaN, 9, null, -1.5, 100, 2n, Number.NEGATIVE_INFINITY];
    expect(
      await sc()
        .parallelize(keys, 3)
        .sortBy((key) => key)
        .collect(),
    ).toEqual([null, Number.NEGATIVE_INFINITY, -1.5, 2n, 9, 10, 100, Number.NaN]);
    for (const ascending of [true, false]) {
      const expected = upTo(3000).sort((a, b) => ((a % 7) - (b % 7)) * (ascending ? 1 : -1));
      expect(
        await sc()
          .range(0, 3000, 1, 4)
          .sortBy((n) => n % 7, ascending, 3)
          .collect(),
      ).toEqual(expected);
    }
    await expect(
      sc()
        .parallelize([{}, {}], 1)
        .sortBy((row) => row)
        .collect(),
    ).rejects.toThrow(/Cannot put an object in order/);
  });

  test('sortByKey takes a key function', async () => {
    const pairs = sc().parallelize(
      [
        ['b', 1],
        ['A', 2],
        ['C', 3],
        ['a', 4],
      ],
      2,
    );
    expect(
      await pairs
        .sortByKey(true, 2, (key) => key.toLowerCase())
        .keys()
        .collect(),
    ).toEqual(['A', 'a', 'b', 'C']);
  });

  test('partitionBy places each key where it is told', async () => {
    const pairs = sc()
      .range(0, 7, 1, 2)
      .keyBy((n) => n);
    const placed = (rdd) => rdd.keys().glom().collect();
    expect(await placed(pairs.partitionBy(3, (key) => (key < 5 ? 2 : 0)))).toEqual([[5, 6], [], [0, 1, 2, 3, 4]]);
    const halves = {
      numPartitions: 2,
      limit: 3,
      getPartition(key) {
        return key < this.limit ? 0 : 1;
      },
    };
    expect(await placed(pairs.groupByKey(halves))).toEqual([
      [0, 1, 2],
      [3, 4, 5, 6],
    ]);
    expect(await placed(pairs.partitionBy(3))).toEqual([
      [0, 3, 6],
      [1, 4],
      [2, 5],
    ]);
    await expect(pairs.partitionBy(3, (key) => key).count()).rejects.toThrow(/returned 3.*from 0 to 2/);
  });

  test('data that is already partitioned is not shuffled again', async () => {
    const left = sc()
      .range(0, 20, 1, 2)
      .map((n) => [n % 5, n])
      .reduceByKey(add, 3);
    const right = left.mapValues((n) => -n).filter(([key]) => key > 0);
    const before = sc().metrics().stages;
    expect(
      await left
        .join(right)
        .groupByKey()
        .union(left.groupByKey())
        .reduceByKey((a) => a)
        .count(),
    ).toBe(5);
    expect(sc().metrics().stages - before).toBe(2);
  });
});

describe('actions', () => {
  test('fold applies its zero once a partition and once more', async () => {
    expect(await sc().range(1, 10, 1, 3).fold(10, add)).toBe(85);
  });

  test('every zero is a fresh copy', async () => {
    const zero = [];
    const push = (list, n) => (list.push(n), list);
    const merge = (a, b) => (a.push(...b), a);
    expect(await sc().range(0, 4, 1, 2).aggregate(zero, push, merge)).toEqual([0, 1, 2, 3]);
    expect(
      await sc()
        .range(0, 4, 1, 2)
        .map((n) => [n % 2, n])
        .aggregateByKey(zero, push, merge)
        .collect(),
    ).toEqual([
      [0, [0, 2]],
      [1, [1, 3]],
    ]);
    expect(zero).toEqual([]);
  });

  test('a function may add to its first argument in place, even where records share an object', async () => {
    const one = { n: 1 };
    const addTo = (a, b) => Object.assign(a, { n: a.n + b.n });
    const ones = sc()
      .range(0, 9, 1, 1)
      .map((n) => [n % 3, one]);
    expect(await ones.reduceByKey(addTo).values().collect()).toEqual([{ n: 3 }, { n: 3 }, { n: 3 }]);
    expect(await ones.values().reduce(addTo)).toEqual({ n: 9 });
  });

  test('top, takeOrdered, min and max', async () => {
    const numbers = sc().parallelize([9, 10, 100, 2], 2);
    expect(await numbers.top(3)).toEqual([100, 10, 9]);
    expect(await numbers.takeOrdered(9, String)).toEqual([10, 100, 2, 9]);
    expect([await numbers.min(), await numbers.max((n) => -n), await numbers.top(0)]).toEqual([2, 2, []]);
  });

  test('takeSample gives exactly as many as it can', async () => {
    const five = sc().parallelize(upTo(5), 3);
    const eight = await five.takeSample(true, 8);
    expect(eight).toHaveLength(8);
    expect(upTo(5)).toEqual(expect.arrayContaining(eight));
    expect((await five.takeSample(false, 8)).sort()).toEqual(upTo(5));
    const some = await sc().range(0, 1000, 1, 4).takeSample(false, 50, 3);
    expect(new Set(some).size).toBe(50);
    expect(await sc().range(0, 1000, 1, 4).takeSample(false, 50, 3)).toEqual(some);
  });

  test('takeSample refuses a sample that is too large at once, and never gives a short one', async () => {
    await expect(
      sc()
        .range(1)
        .takeSample(true, 2 ** 31),
    ).rejects.toThrow(/maxResultMb/);
    const { file } = tally();
    const shrinking = sc()
      .range(0, 10, 1, 1)
      .mapPartitions((rows) => {
        appendFileSync(file, 'x');
        return [...rows].slice(readFileSync(file).length);
      });
    await expect(shrinking.takeSample(false, 9)).rejects.toThrow(/not the same each time/);
  });

  test('lookup takes its key as it was at the call', async () => {
    const pairs = sc()
      .range(6)
      .map((n) => [[n], n])
      .partitionBy(5);
    const key = [0];
    const found = upTo(6).map((n) => pairs.lookup(key.fill(n)));
    expect((await Promise.all(found)).flat()).toEqual(upTo(6));
  });

  test('statistics', async () => {
    const numbers = sc().parallelize(
      [2, 4, 4, 4, 5, 5, 7, 9].map((n) => n + 1e9),
      3,
    );
    expect(await numbers.stats()).toMatchObject({ count: 8, mean: 1e9 + 5, min: 1e9 + 2, max: 1e9 + 9, sum: 8e9 + 40 });
    expect(await numbers.variance()).toBeCloseTo(4, 5);
    expect(await numbers.stdev()).toBeCloseTo(2, 5);
    expect(await sc().parallelize([0, 1, 5, 10, 11, Number.NaN]).histogram([0, 5, 10])).toEqual([
      [0, 5, 10],
      [2, 2],
    ]);
    await expect(sc().parallelize(['1']).sum()).rejects.toThrow(/needs numbers, but met a string/);
  });

  test('take, first and lookup compute only what they need', async () => {
    const { file, take } = tally();
    const note = (row) => (appendFileSync(file, `${taskContext().partition}\n`), row);
    const numbers = sc().range(0, 30, 1, 10).map(note);
    expect([await numbers.first(), take()]).toEqual([0, ['0']]);
    expect([await numbers.take(5), take()]).toEqual([upTo(5), ['0', '0', '0', '1', '1']]);
    const byKey = sc()
      .range(0, 6, 1, 2)
      .keyBy((n) => n)
      .partitionBy(6)
      .mapValues(note);
    expect([await byKey.lookup(4), take()]).toEqual([[4], ['4']]);
  });

  test('lookup asks a partition function, as it was when given, where its key is', async () => {
    const { file, take } = tally();
    class Seat {
      constructor(readonly number: number) {}
      row() {
        return Math.floor(this.number / 2);
      }
    }
    const layout = { firstRow: 1 };
    const seats = sc()
      .range(0, 6, 1, 2)
      .keyBy((n) => new Seat(n))
      .partitionBy(4, (seat) => seat.row() + layout.firstRow)
      .mapPartitions((rows) => (appendFileSync(file, `${taskContext().partition}\n`), rows), true);
    layout.firstRow = 0;
    expect([await seats.lookup(new Seat(3)), take()]).toEqual([[3], ['2']]);
    expect(await seats.lookup(new Seat(100))).toEqual([]);
  });

  test('foreach awaits its function, and foreachPartition runs a generator', async () => {
    const { file, take } = tally();
    await sc()
      .range(0, 3, 1, 2)
      .foreach(async (n) => {
        await new Promise((resolve) => setTimeout(resolve, 5));
        appendFileSync(file, `${n}\n`);
      });
    await sc()
      .range(3, 5, 1, 1)
      .foreachPartition(async function* (rows) {
        yield appendFileSync(file, `${[...rows]}\n`);
      });
    expect(take()).toEqual(['0', '1', '2', '3,4']);
  });

  test('toLocalIterator gives everything in order, also past maxResultMb', async () => {
    const small = await newContext({ maxResultMb: 1 });
    const rows = small.range(0, 20_000, 1, 2).map((n) => `${n}`.padEnd(500, 'x'));
    await expect(rows.collect()).rejects.toThrow(LimitError);
    await expect(
      small
        .range(1e9)
        .map(() => 1)
        .collect(),
    ).rejects.toThrow(/maxResultMb \(1 MB\).*toLocalIterator/);
    const seen = [];
    for await (const row of rows.toLocalIterator()) seen.push(Number.parseInt(row, 10));
    expect(seen).toEqual(upTo(20_000));
  });

  test('tree actions merge in levels, keeping the order', async () => {
    const letters = sc().parallelize([...'abcdefghijklmnopqrstuvwxyz0'], 27);
    const tasks = [];
    const stop = sc().on('stageStart', (stage) => tasks.push(stage.tasks));
    expect(await letters.treeReduce(add, 3)).toBe('abcdefghijklmnopqrstuvwxyz0');
    expect(await letters.treeAggregate(0, (count) => count + 1, add)).toBe(27);
    stop();
    expect(tasks).toEqual([27, 9, 3, 27, 4]);
  });

  test.each(['first', 'reduce', 'treeReduce', 'min', 'max'])('%s of an empty RDD says so', async (action) => {
    const error = await sc()
      .parallelize([], 2)
      [action](action.endsWith('educe') ? add : undefined)
      .catch((thrown) => thrown);
    expect(error).toBeInstanceOf(EmptyRddError);
    expect(error.message).toMatch(/empty/);
  });
});

describe('mistakes', () => {
  test("a failed task's error has the user's message, line, partition and attempts", async () => {
    const line = Number(/:(\d+):\d+\)?$/m.exec(new Error().stack)[1]) + 2;
    const fail = (n) => {
      if (n === 3) throw new RangeError(`no ${n}`);
    };
    const error = await sc()
      .range(0, 4, 1, 2)
      .map(fail)
      .count()
      .catch((thrown) => thrown);
    expect(error).toBeInstanceOf(TaskError);
    expect(error).toBeInstanceOf(LambdaRddError);
    expect(error).toMatchObject({ partition: 1, attempts: 4, cause: { name: 'RangeError', message: 'no 3' } });
    expect(error.message).toMatch(new RegExp(`no 3.*operators.test.ts:${line}\\b.*partition 1.*4 attempts`, 's'));
  });

  test('a promise out of map or filter points to mapAsync', async () => {
    expect(() =>
      sc()
        .range(2)
        .map(async (n) => n),
    ).toThrow(/mapAsync/);
    await expect(
      sc()
        .range(2)
        .filter((n) => Promise.resolve(n))
        .count(),
    ).rejects.toThrow(/mapAsync/);
  });

  test('records of the wrong kind are named, and not retried', async () => {
    const rdd = sc().parallelize([[1, 2, 3]], 1);
    await expect(rdd.reduceByKey(add).count()).rejects.toThrow(/pairs, but met an array of 3[\s\S]*1 attempt/);
    await expect(rdd.collectAsMap()).rejects.toThrow(/pairs/);
    await expect(rdd.flatMap(() => 5).count()).rejects.toThrow(/flatMap returned a number/);
    await expect(rdd.map(() => ({ list: [() => 1] })).collect()).rejects.toThrow(/record\.list\[0\]|a function/);
  });

  test('a comparator is not taken for a key function, but a helper with a second parameter is', async () => {
    const rdd = sc().parallelize(['10', '9']);
    const ascending = (a, b) => a - b;
    expect(() => rdd.sortBy((x, y) => x - y)).toThrow(/not a comparator/);
    expect(() => rdd.keyBy(Number).sortByKey(true, 1, ascending)).toThrow(/not a comparator/);
    for (const action of [rdd.top(1, ascending), rdd.takeOrdered(1, ascending), rdd.min(ascending), rdd.max(ascending)])
      await expect(action).rejects.toThrow(/not a comparator/);
    const parse = (text, radix) => Number.parseInt(text, radix);
    expect([await rdd.min(Number.parseInt), await rdd.max(parse)]).toEqual(['9', '10']);
  });

  test('a third RDD is refused, not dropped', async () => {
    const rdd = sc().parallelize([[1, 1]]);
    expect(() => rdd.union(rdd, rdd)).toThrow(/sc\.union/);
    expect(() => rdd.cogroup(rdd, rdd)).toThrow(/one other RDD/);
  });

  test('wrong arguments are refused at the call', async () => {
    const rdd = sc().range(3);
    const other = await newContext();
    for (const call of [
      () => rdd.map(),
      () => rdd.repartition(0),
      () => rdd.reduceByKey(add, 1.5),
      () => rdd.union([1]),
      () => rdd.sample(0.5),
      () => rdd.sortBy(String, 2),
      () => rdd.persist('DISK_ONLY'),
      () => rdd.zip(other.range(3)),
      () => rdd.intersection(null),
      () => sc().range(0, 1, 0),
      () => rdd.checkpoint('name'),
    ]) {
      expect(call).toThrow(UsageError);
    }
    await expect(rdd.take(-1)).rejects.toThrow(UsageError);
  });
});

test('taking a header off a partition, or leaving a loop over it, loses no later row', async () => {
  const closed = sc().accumulator(0);
  const lines = sc()
    .parallelize(['header', 'a', 'b', 'c'], 1)
    .mapPartitions(function* (rows) {
      try {
        yield* rows;
      } finally {
        closed.add(1);
      }
    });
  const afterBoth = lines.mapPartitions((rows) => {
    const [header] = rows;
    for (const row of rows) if (row === 'a') break;
    return [header.length, ...rows];
  });
  expect(await afterBoth.collect()).toEqual([6, 'b', 'c']);
  expect(await lines.mapPartitions(([header]) => [header]).collect()).toEqual(['header']);
  expect(closed.value).toBe(2);
});

test("an action's error has the user's line in its stack", async () => {
  await expect(sc().textFile('no such file').count()).rejects.toMatchObject({
    stack: expect.stringMatching(/operators\.test\.ts:\d+/),
  });
});
