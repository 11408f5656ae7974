import { expect, test } from 'vitest';
import { isLocal, newContext, useContext } from '../support/context.js';

const sc = useContext();

/** The order that dealing has always given: row `i` of partition `p` goes to `p + i`. */
function dealtOrder(parts: number[][], partitions: number) {
  const dealt = Array.from({ length: partitions }, () => []);
  for (const [p, part] of parts.entries()) for (const [i, row] of part.entries()) dealt[(p + i) % partitions].push(row);
  return dealt;
}

test.each([[12, 4, 12], [7, 5, 11], ...(isLocal ? [[700, 230, 240]] : [])])(
  'repartition spreads %i rows from %i short partitions over %i, in the order of the deal',
  async (rows, before, after) => {
    // The second half is empty, so that most reducers are dealt nothing.
    const input = sc()
      .range(0, 2 * rows, 1, before)
      .filter((n) => n < rows);
    const parts = await input.repartition(after).glom().collect();
    expect(parts.flat()).toEqual(dealtOrder(await input.glom().collect(), after).flat());
    expect(parts.filter((part) => part.length > 0).length).toBe(Math.min(rows, after));
    expect(Math.max(...parts.map((part) => part.length))).toBe(Math.ceil(rows / after));
  },
);

test('repartition leaves a deal that uses every partition as it is', async () => {
  const input = sc().range(0, 11, 1, 3);
  expect(await input.repartition(4).glom().collect()).toEqual(dealtOrder(await input.glom().collect(), 4));
});

test('nested unions keep their order, and use what is cached inside them', async () => {
  const one = (n: number) => sc().parallelize([n], 1);
  const inner = one(1).union(sc().emptyRDD()).union(one(2)).cache();
  const all = one(0).union(inner).union(one(3).union(inner));
  await inner.count();
  const before = sc().metrics().cache.hits;
  expect(await all.collect()).toEqual([0, 1, 2, 3, 1, 2]);
  expect(sc().metrics().cache.hits - before).toBe(4);
  await inner.unpersist();
});

test('cached RDDs of one partition are spread over the containers', async () => {
  const sc = await newContext();
  const containers = [];
  sc.on('taskEnd', ({ containerId }) => containers.push(containerId));
  await sc.union([0, 1].map(() => sc.range(0, 5, 1, 1).cache())).count();
  expect(new Set(containers).size).toBe(2);
});
