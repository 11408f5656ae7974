import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { inspect } from 'node:util';
import { expect, test } from 'vitest';
import { tempDir, useContext } from '../support/context.js';

const context = useContext({ speculation: false });

const sales = Array.from({ length: 4000 }, (_, id) => ({
  id,
  shop: id % 100,
  year: 2020 + (id % 4),
  price: id % 13,
  note: createHash('sha512').update(`${id}`).digest('hex'),
}));
const shops = [0, 1, 1, 200].map((id, at) => [id, `shop ${at}`]);
const byShop = () =>
  context()
    .parallelize(sales, 3)
    .keyBy((sale) => sale.shop);

/** The result, and what it took. */
async function measured(action) {
  const before = context().metrics();
  const result = await action();
  const after = context().metrics();
  return { result, bytes: after.shuffleBytes - before.shuffleBytes, stages: after.stages - before.stages };
}

test('a shuffle holds the fields that are read, and is made once more, whole, for a job that needs others', async () => {
  const groups = byShop().groupByKey();
  const prices = await measured(() => groups.map(([, rows]) => rows.reduce((sum, row) => sum + row.price, 0)).sum());
  const sizes = await measured(() => groups.map(([, rows]) => rows.length).sum());
  const years = await measured(() => groups.map(([, rows]) => rows[0].year).max());
  const all = await measured(() => groups.flatMap(([, rows]) => rows).collect());
  expect([prices.result, sizes.result, years.result]).toEqual([
    sales.reduce((sum, { price }) => sum + price, 0),
    4000,
    2023,
  ]);
  expect(all.result.sort((a, b) => a.id - b.id)).toEqual(sales);
  expect([prices, sizes, years, all].map(({ stages }) => stages)).toEqual([2, 1, 2, 1]);
  expect(prices.bytes).toBeLessThan(years.bytes / 5);
});

test('a shuffle after a function with an effect is made once, so later jobs see the same rows', async () => {
  const groups = byShop()
    .mapValues((sale) => ({ draw: Math.random(), sale }))
    .groupByKey();
  const draws = await groups.map(([, [first]]) => first.draw).collect();
  const again = await measured(() => groups.map(([, [first]]) => [first.draw, first.sale.note.length]).collect());
  expect(again).toMatchObject({ stages: 1, result: draws.map((draw) => [draw, 128]) });
  expect(await groups.map(([, [first]]) => first.draw).explain()).toMatch(/calls Math.random.*optimizer\.test\.ts:\d+/);
});

test('a join shuffles few of the rows that cannot match', async () => {
  const small = context().parallelize(shops, 2);
  const inner = await measured(() => byShop().join(small).collect());
  const outer = await measured(() => byShop().leftOuterJoin(small).collect());
  expect(inner.result).toEqual(outer.result.filter(([, [, shop]]) => shop !== null));
  expect([inner.result.length, outer.result.length]).toEqual([120, 4040]);
  expect(inner.bytes).toBeLessThan(outer.bytes / 10);
  expect(context().metrics().advice).toContainEqual(
    expect.objectContaining({ kind: 'should-broadcast', message: expect.stringContaining('broadcastLeftOuterJoin') }),
  );
});

test('broadcast joins shuffle nothing, and keep the order and the partitions', async () => {
  const small = context().parallelize(shops, 2);
  const expected = sales.flatMap((sale) => {
    const names = shops.filter(([id]) => id === sale.shop).map(([, name]) => name);
    return (names.length > 0 ? names : [null]).map((name) => [sale.shop, [sale, name]]);
  });
  const outer = byShop().broadcastLeftOuterJoin(small);
  expect(await measured(() => outer.collect())).toMatchObject({ result: expected, bytes: 0 });
  expect(await outer.getNumPartitions()).toBe(3);
  expect(await byShop().broadcastJoin(small).collect()).toEqual(expected.filter(([, [, name]]) => name !== null));
  expect(await byShop().broadcastJoin(context().emptyRDD()).count()).toBe(0);
  await expect(byShop().broadcastJoin(context().range(3)).count()).rejects.toThrow('needs [key, value] pairs');
});

test('a broadcast join gives each match a copy of its own, with its class', async () => {
  class Rate {
    uses = 0;
    use() {
      return ++this.uses;
    }
  }
  const large = context()
    .range(0, 6, 1, 3)
    .keyBy(() => ['EUR', 2024]);
  const rates = context().parallelize([[['EUR', 2024], new Rate()]]);
  expect(
    await large
      .broadcastJoin(rates)
      .map(([, [, rate]]) => rate.use())
      .collect(),
  ).toEqual([1, 1, 1, 1, 1, 1]);
});

test('explain() and the report say what is read and skipped, and what needs every field', async () => {
  const [folder, report] = [`${tempDir()}/sales`, `${tempDir()}/report.html`];
  await context()
    .parallelize(sales, 1)
    .saveAsParquet(folder, { partitionBy: ['year'] });
  const recent = context()
    .parquet(folder)
    .filter((sale) => sale.year > 2022);
  const prices = recent.map((sale) => sale.price);
  expect(await prices.explain()).toContain('reads only price, year\n  skips 3 of 4 files, by the filter on year');
  const years = Object.freeze([2023]);
  const ordinary = {
    'only price, year\n  skips 3 of 4': [
      (rdd) => rdd.filter((sale) => years.includes(sale?.year)).map((sale) => ['price'].map((name) => sale[name])),
      (rdd) => rdd.filter((sale) => (Number(sale.year) > 2022 ? sale.price > 0 : false)).map(() => 0),
      // Not in strict mode, as tsx runs CommonJS.
      (rdd) =>
        rdd
          .filter((sale) => sale.year > 2022)
          .map(new Function('sale', 'function get() { return sale.price; } return get();')),
      (rdd) =>
        rdd
          .filter(({ year }) => {
            const isRecent = year > 2022;
            return isRecent;
          })
          .map(({ id, ...rest }) => ({ ...rest, tax: 1 }))
          .map(({ price, tax }) => price * tax),
    ],
    'shuffles, of each value, only price': [
      (rdd) => rdd.groupBy((sale) => new Date(sale.id).setUTCHours(0)).map(([, all]) => Array.from(all)[0].price),
      (rdd) => rdd.groupBy((sale) => sale.id.toLocaleString()).map(([, all]) => all.map((sale) => inspect(sale.price))),
    ],
  };
  for (const [text, jobs] of Object.entries(ordinary))
    for (const job of jobs) expect(await job(context().parquet(folder)).explain(), `${job}`).toContain(text);
  function print(sale) {
    return JSON.stringify(sale);
  }
  const line = readFileSync(import.meta.filename, 'utf8')
    .split('\n')
    .findIndex((text) => text.includes('stringify(sale)'));
  expect(await recent.map((sale) => print(sale).length).explain()).toContain(
    `reads every field, because it is given to JSON.stringify, in print at ${import.meta.filename}:${line + 1}`,
  );
  expect(await prices.max()).toBe(12);
  await context().writeReport(report);
  expect(readFileSync(report, 'utf8')).toContain(
    '"fields":"only price, year","skipped":"3 of 4 files, by the filter on year"',
  );
});
