// How a job's time grows with ten times as many unions, joins in a stage, partitions or concurrent jobs.
// node growth.mjs [CASE...]
import assert from 'node:assert/strict';
import { createContext } from 'lambda-rdd';

const upTo = (count) => Array.from({ length: count }, (_, index) => index);

/** By name: the smaller count, and the job. */
const CASES = {
  unions: [
    1000,
    async (sc, count) => {
      const all = upTo(count).reduce((sofar, day) => sofar.union(sc.range(day, day + 1, 1, 1)), sc.emptyRDD());
      assert.equal(await all.count(), count);
    },
  ],
  joins: [
    20,
    async (sc, count) => {
      const side = sc
        .range(0, 10_000)
        .map((n) => [n, 1])
        .partitionBy(2);
      const joinOnce = (sofar) => sofar.join(side.mapValues((n) => n)).mapValues(([a, b]) => a + b);
      assert.equal(await upTo(count).reduce(joinOnce, side).values().sum(), 10_000 * (count + 1));
    },
  ],
  partitions: [2000, async (sc, count) => assert.equal(await sc.range(0, count, 1, count).count(), count)],
  jobs: [
    1000,
    async (sc, count) => {
      const counts = await Promise.all(upTo(count).map((n) => sc.range(0, n).count()));
      assert.deepEqual(counts, upTo(count));
    },
  ],
};

const sc = await createContext({ backend: 'local', parallelism: 2 });
for (const name of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(CASES)) {
  const [count, job] = CASES[name];
  const seconds = [];
  // The first run warms up.
  for (const size of [count, count, 10 * count]) {
    const start = performance.now();
    await job(sc, size);
    seconds.push(+((performance.now() - start) / 1000).toFixed(2));
  }
  const [, small, large] = seconds;
  console.log(JSON.stringify({ name, count, small, large, ratio: +(large / small).toFixed(1) }));
}
await sc.stop();
