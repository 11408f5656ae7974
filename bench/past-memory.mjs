// Jobs far larger than their containers: checks each answer, and that no container's resident memory passes 1.5 times
// its allowance. Linux only. node past-memory.mjs [--gb 2] [NAME...]
import assert from 'node:assert/strict';
import { parseArgs } from 'node:util';
import { createContext } from 'lambda-rdd';
import { childrenOf, highWaterMb } from './peak-memory.mjs';

const MEMORY_MB = 256;
const ROW_BYTES = 200;
const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { gb: { type: 'string', default: '2' } },
});
const rows = Math.round((values.gb * 2 ** 30) / ROW_BYTES / 40) * 40;
const add = (a, b) => a + b;
const text = (n) => `${n}`.padEnd(ROW_BYTES, 'x');
/** Visits every number below `count` once, out of order: the factor is a prime that does not divide it. */
const scatter = (n, count) => (n * 1_000_003) % count;
// Two partitions, so that each task meets half of all the data.
const numbers = (sc, count) => sc.range(0, count, 1, 2);

const jobs = {
  async sort(sc) {
    const sorted = numbers(sc, rows)
      .map((n) => text(scatter(n, rows)))
      .sortBy(Number.parseFloat);
    const runs = await sorted
      .mapPartitions((lines) => {
        let [first, last] = [];
        for (const line of lines) {
          assert.ok(last === undefined || line === text(last + 1));
          last = Number.parseFloat(line);
          first ??= last;
        }
        return [first, last];
      })
      .collect();
    assert.deepEqual(runs, [0, runs[1], runs[1] + 1, rows - 1]);
  },
  async groupByKey(sc) {
    const keys = rows / 20;
    const groups = numbers(sc, rows)
      .map((n) => [scatter(n, keys), text(n)])
      .groupByKey();
    const whole = groups.filter(
      ([key, lines]) =>
        new Set(lines).size === 20 && lines.every((line) => scatter(Number.parseFloat(line), keys) === key),
    );
    assert.equal(await whole.count(), keys);
  },
  async join(sc) {
    const left = numbers(sc, rows).map((n) => [n, text(n)]);
    const right = numbers(sc, rows)
      .map((n) => scatter(n, rows))
      .map((n) => [n, text(n)]);
    assert.equal(
      await left
        .join(right)
        .filter(([key, [a, b]]) => a === b && a === text(key))
        .count(),
      rows,
    );
  },
  async hotKey(sc) {
    const side = (count) => numbers(sc, count).map((n) => ['hot', n]);
    assert.equal(
      await side(20)
        .join(side(10_000_000))
        .map(([, [a, b]]) => a + b)
        .sum(),
      1e7 * 190 + 10 * 1e7 * (1e7 - 1),
    );
  },
  async manyKeys(sc) {
    const keys = 2 ** 24 + 1000;
    assert.equal(
      await numbers(sc, keys)
        .map((n) => [n, 1])
        .reduceByKey(add, 1)
        .count(),
      keys,
    );
  },
  async cache(sc) {
    // Three times the two containers' cache budgets.
    const count = Math.round((3 * 2 * 0.3 * MEMORY_MB * 2 ** 20) / ROW_BYTES);
    const kept = sc.range(0, count, 1, 48).map(text).cache();
    for (let scan = 0; scan < 3; scan++)
      assert.equal(await kept.map(Number.parseFloat).sum(), (count * (count - 1)) / 2);
    assert.ok(sc.metrics().cache.hits >= 2 * 14);
  },
  async toLocalIterator(sc) {
    let next = 0;
    for await (const line of numbers(sc, rows / 2)
      .map(text)
      .toLocalIterator())
      assert.equal(Number.parseFloat(line), next++);
    assert.equal(next, rows / 2);
  },
};

console.log('| Job | Seconds | Spilled MB | Largest container, MB | Driver so far, MB |\n|---|--:|--:|--:|--:|');
for (const name of positionals.length ? positionals : Object.keys(jobs)) {
  const sc = await createContext({
    backend: 'local',
    memoryMb: MEMORY_MB,
    parallelism: 2,
    maxAttempts: 1,
    speculation: false,
  });
  const start = performance.now();
  await jobs[name](sc);
  const seconds = (performance.now() - start) / 1000;
  const largestMb = Math.max(...childrenOf(process.pid).map(highWaterMb));
  const figures = [seconds, sc.metrics().spilledBytes / 2 ** 20, largestMb, highWaterMb(process.pid)].map(Math.round);
  console.log(`| \`${name}\` | ${figures.join(' | ')} |`);
  if (!(largestMb > 0 && largestMb <= 1.5 * MEMORY_MB)) process.exitCode = 1;
  await sc.stop();
}
