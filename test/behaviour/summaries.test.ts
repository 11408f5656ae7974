import { UsageError } from 'lambda-rdd';
import { describe, expect, test } from 'vitest';
import { newContext, useContext } from '../support/context.js';

const sc = useContext();

test('chunk cuts each partition, also after an async step', async () => {
  const rows = sc().range(0, 6, 1, 2);
  const wanted = [[0, 1], [2], [3, 4], [5]];
  expect(await rows.chunk(2).collect()).toEqual(wanted);
  expect(
    await rows
      .mapAsync(async (n) => n)
      .chunk(2)
      .collect(),
  ).toEqual(wanted);
  expect(await sc().range(0, 1e12, 1, 1).chunk(2).first()).toEqual([0, 1]);
  expect(() => rows.chunk(0)).toThrow(UsageError);
});

test('distinctBy and topByKey keep the earlier of equals, even from a reused object', async () => {
  const rows = sc()
    .range(0, 12, 1, 3)
    .mapPartitions(function* (numbers) {
      const row = { n: 0, kind: 0 };
      for (const n of numbers) yield Object.assign(row, { n, kind: n % 2 });
    });
  expect(
    await rows
      .distinctBy((row) => [row.kind], 1)
      .map((row) => row.n)
      .collect(),
  ).toEqual([0, 1]);
  const best = rows.keyBy((row) => row.kind).topByKey(3, (row) => Math.floor(row.n / 4), 1);
  expect(await best.mapValues((some) => some.map((row) => row.n)).collect()).toEqual([
    [0, [8, 10, 4]],
    [1, [9, 11, 5]],
  ]);
});

test('sampleByKey draws each key at its own fraction, the same each time', async () => {
  const pairs = sc()
    .range(0, 9000, 1, 2)
    .keyBy((n) => n % 3);
  const sample = pairs.sampleByKey(false, { 0: 0, 1: 0.2, 2: 1 }, 7);
  const counts = await sample.countByKey();
  expect([counts.get(0), counts.get(2)]).toEqual([undefined, 3000]);
  expect(Math.abs(counts.get(1) - 600)).toBeLessThan(90);
  expect(await sample.count()).toBe(3000 + counts.get(1));
  const twice = await pairs.sampleByKey(true, new Map([0, 1, 2].map((key) => [key, 2])), 7).count();
  expect(Math.abs(twice - 18_000)).toBeLessThan(550);
  await expect(pairs.sampleByKey(false, { 0: 1 }).count()).rejects.toThrow('no fraction for the key 1');
  expect(() => pairs.sampleByKey(false, { 0: 2 })).toThrow(UsageError);
});

test('quantiles are exact for few numbers, and leave out missing ones', async () => {
  const numbers = sc().parallelize([5, null, -3, Number.NaN, 0, Number.POSITIVE_INFINITY, undefined], 3);
  expect(await numbers.approxQuantiles([1, 0, 0.5, 0.51])).toEqual([Number.POSITIVE_INFINITY, -3, 0, 5]);
  expect(await sc().range(1, 101).approxQuantiles([0.07])).toEqual([7]);
  expect(await sc().emptyRDD().approxQuantiles([0.5])).toEqual([]);
  await expect(sc().parallelize(['1']).approxQuantiles([0.5])).rejects.toThrow('need numbers');
  await expect(numbers.approxQuantiles([50])).rejects.toThrow(UsageError);
});

test('sketches by key cross a shuffle', async () => {
  const pairs = sc()
    .range(0, 20_000, 1, 3)
    .keyBy((n) => (n < 10 ? 'few' : 'many'));
  const medians = await pairs.approxQuantilesByKey([0.5]).collectAsMap();
  const counts = await pairs.countApproxDistinctByKey(0.02).collectAsMap();
  expect([medians.get('few'), counts.get('few')]).toEqual([[4], 10]);
  expect(Math.abs(medians.get('many')[0] - 10_004)).toBeLessThan(100);
  expect(Math.abs(counts.get('many') / 19_990 - 1)).toBeLessThan(0.04);
  expect(
    await sc()
      .parallelize([[1], [1], '1', 1, 1n, 0, -0, null, '', [], {}], 2)
      .countApproxDistinct(),
  ).toBe(9);
});

describe('accumulators', () => {
  test('take additions of another type than the total', async () => {
    const list = sc().collectionAccumulator();
    const letters = sc().accumulator(
      { count: 0 },
      {
        add: (total, { word }) => Object.assign(total, { count: total.count + word.length }),
        merge: (a, b) => ({ count: a.count + b.count }),
      },
    );
    const appended = sc().accumulator([], (all, pair) => [...all, pair]);
    await sc()
      .parallelize(['a', 'bb', 'ccc', 'dddd'], 2)
      .foreach((word) => {
        list.add([word, 1]);
        appended.add([word, 1]);
        letters.add({ word });
      });
    letters.add({ word: 'driver' });
    const pairs = ['a', 'bb', 'ccc', 'dddd'].map((word) => [word, 1]);
    expect([list.value.sort(), appended.value.sort(), letters.value]).toEqual([pairs, pairs, { count: 16 }]);
  });

  test('need both functions', () => {
    expect(() => sc().accumulator([], { add: (all) => all })).toThrow('{ add, merge }');
  });
});

describe('habits from arrays', () => {
  test('a comparator is refused whatever its names, and a helper with an option is not', async () => {
    const comparators = {
      bare: (x, y) => y - x,
      fields: (left, right) => (left.age < right.age ? -1 : 1),
      text: (p, q) => p.name.localeCompare(q.name),
      pairs: ([, x], [, y]) => x - y,
      method(x, y) {
        const first = Number(x);
        const second = Number(y);
        return first - second;
      },
    };
    const numbers = sc().parallelize([3, 9, 1], 1);
    for (const comparator of Object.values(comparators)) expect(() => numbers.sortBy(comparator)).toThrow('comparator');
    const helpers = { scaled: (n, scale) => n * (scale ?? 1), parsed: (text, radix) => Number.parseInt(text, radix) };
    for (const helper of Object.values(helpers)) expect(await numbers.max(helper)).toBe(9);
  });

  test("reduce warns of an initial value, and advice names no operator's inner step", async () => {
    const own = await newContext();
    const warnings = [];
    own.on('warning', ({ message }) => warnings.push(message));
    await own.range(0, 3).reduce((a, b) => a + b, 0);
    expect(warnings).toEqual([expect.stringContaining('aggregate(zero')]);
    await own
      .range(0, 100, 1, 2)
      .map((n) => n)
      .sortBy((n) => -n)
      .collect();
    expect(own.metrics().advice.map(({ operator }) => operator)).toEqual(['map']);
  });
});

test('an error calls an RDD by its name', () => {
  expect(() => sc().accumulator(0).add(sc().range(1))).toThrow(/given an? RDD\./);
});
