// biome-ignore-all lint/suspicious/noAssignInExpressions: these functions change rows in passing
import { expect, test } from 'vitest';
import { RowBuffer } from '../../src/storage/codec/row-buffer.js';
import { lendsVectors, withVectors } from '../../src/task-handler/cache/vectors.js';
import { classes } from '../support/arbitraries.js';
import { useContext } from '../support/context.js';

const sc = useContext({ parallelism: 1, maxAttempts: 1 });
const pointAt = (n: number) => [n + 0.5, n / 3 + 0.1, 0.25 - n, (n % 7) + 0.5];
const rowsOf = () => Array.from({ length: 300 }, (_, n) => ({ n, x: pointAt(n), y: pointAt(-n) }));

async function cached() {
  const rdd = sc().parallelize(rowsOf(), 1).cache();
  await rdd.count();
  return rdd;
}

test.each([
  (all, { x, y }) => [...all, x.reduce((sum, each, at) => sum + each * y[at], 0)],
  (all, { x }) => [...all, x],
  (all, { x, y }) => [...all, y[0] > x[0] ? x[1] : y],
  (all, row) => (row.n % 50 ? all : [...all, row]),
  (all, { x }) => [...all, x.slice(1), x.map((each) => each)],
  (all, { x }) => (all.push({ x }), all),
  (all, { x }) => ((x[x.length] = 1), [...all, x.length]),
  (all, { x }) => ((x.length -= 1), [...all, x.length]),
  (all, { x }) => (delete x[1], (x.seen = !x.seen), [...all, x.seen]),
  (all, { n, x }) => (n < 299 ? [...all, x.entries()] : all.map((entries) => entries.next().value[1])),
  (all, { n, x }) => (n < 299 ? [...all, () => x[0]] : all.map((read) => read())),
  (all, { n, x }) => {
    function* first() {
      yield x[0];
    }
    return n < 299 ? [...all, first()] : all.map((values) => values.next().value);
  },
])('an aggregate sees each cached point as its own %#', async (add) => {
  expect(await (await cached()).aggregate([], add, (a, b) => a.concat(b))).toEqual(rowsOf().reduce(add, []));
});

test('points that a map passes on are not overwritten', async () => {
  const firsts = (await cached())
    .map(({ x }) => ({ x }))
    .glom()
    .flatMap((rows) => rows.map(({ x }) => x[0]));
  expect(await firsts.collect()).toEqual(rowsOf().map(({ x }) => x[0]));
});

test('vectors are lent only if no one of them is needed whole', () => {
  const buffer = new RowBuffer(classes);
  for (const row of rowsOf()) buffer.append(row);
  const { shape } = withVectors(buffer.seal());
  const [whole, numbers] = [
    { use: 'whole', fields: [] },
    { use: 'parts', fields: [], each: { use: 'whole', fields: [] } },
  ];
  const lends = (y) =>
    lendsVectors(shape, {
      use: 'parts',
      fields: [
        ['x', numbers],
        ['y', y],
      ],
    });
  expect([lends(numbers), lends(whole)]).toEqual([true, false]);
});
