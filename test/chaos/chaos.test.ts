import { expect, onTestFinished, test } from 'vitest';
import { cases } from '../spark-cases/cases.mjs';
import { check } from '../spark-cases/check.mjs';
import { tempDir } from '../support/context.js';
import { CRAMPED_MB } from '../support/context-on.js';
import { MODES, modeAt } from '../support/persistence-modes.js';
import { SPILLING_JOBS } from '../support/spilling-jobs.js';
import { contextWithFaults } from './faults.js';

const seed = Number(process.env.CHAOS_SEED ?? Math.floor(Math.random() * 2 ** 31));
const jobs = Number(process.env.CHAOS_JOBS ?? 40);
const add = (a, b) => a + b;

async function chaos(rate: number, memoryMb?: number) {
  console.log(`CHAOS_SEED=${seed}`);
  const { sc, counts } = await contextWithFaults(seed, rate, { checkpointDir: tempDir() }, memoryMb);
  onTestFinished(() => sc.stop());
  return { sc, counts };
}

test("Spark's pipelines give Spark's answers, in every mode, when a tenth of invocations meet a fault", {
  timeout: 60_000 + jobs * 500,
}, async () => {
  const { sc, counts } = await chaos(0.1);
  for (let turn = seed; sc.metrics().jobs < jobs; turn++) {
    // Shifted after each pass, so that a long run meets each pipeline in each mode.
    const mode = modeAt(turn + Math.floor(turn / cases.length));
    const kept = [];
    await check(sc, cases[turn % cases.length], (rdd) => kept[kept.push(MODES[mode](rdd)) - 1]).catch((cause) => {
      throw new Error(`Pipeline ${turn % cases.length} under ${mode}, CHAOS_SEED=${seed}`, { cause });
    });
  }
  const faults = Object.values(counts).reduce(add);
  console.log(`${sc.metrics().jobs} jobs, ${sc.metrics().requests.invoke} invocations, ${faults} faults`, counts);
  expect(faults).toBeGreaterThan(jobs / 10);
});

test('rows that a random function sends elsewhere each time are never lost or doubled, and count once', async () => {
  const { sc } = await chaos(0.15);
  const expected = Array.from({ length: 200 }, (_, n) => n);
  for (let turn = 0; turn < 4 + jobs / 100; turn++) {
    const keep = MODES[['NONE', 'MEMORY_ONLY', 'DISK_ONLY', 'checkpoint'][turn % 4]];
    const seen = sc.accumulator(0);
    const scattered = sc.range(0, 200, 1, 3).map((n) => (seen.add(1), [Math.floor(Math.random() * 1000), n]));
    const rows = keep(scattered.partitionBy(3).values())
      .keyBy((n) => n)
      .partitionBy(2)
      .values();
    expect((await rows.collect()).sort((a, b) => a - b)).toEqual(expected);
    expect(seen.value).toBe(200);
    expect((await rows.collect()).sort((a, b) => a - b)).toEqual(expected);
  }
});

test('large code, data and results are made again too', async () => {
  const { sc } = await chaos(0.3);
  const padding = Array.from({ length: 50_000 }, (_, n) => n + 0.5);
  const shared = sc.broadcast(padding);
  const sums = sc.parallelize(padding, 3).flatMap((n) => new Array(30).fill(n + padding[0] + shared.value[0]));
  for (let turn = 0; turn < 2; turn++) expect((await sums.collect()).reduce(add)).toBe(30 * (50_000 ** 2 / 2 + 50_000));
});

test('each kind of spill gives the right rows, whatever is tried again', {
  timeout: 60_000 + jobs * 50,
}, async () => {
  const { sc } = await chaos(0.2, CRAMPED_MB);
  for (let turn = 0; turn < jobs / 200; turn++) {
    for (const [name, [run, expected]] of Object.entries(SPILLING_JOBS)) {
      const before = sc.metrics().spilledBytes;
      expect(await run(sc), name).toEqual(expected);
      expect(sc.metrics().spilledBytes, name).toBeGreaterThan(before);
    }
  }
});
