// A server's mix of small jobs, each with fresh closures, classes, accumulators, caches or shuffles. It prints memory,
// scratch space and a job's time at intervals, and fails if any still grows after the first fifth of the jobs.
// node soak.mjs [JOBS]
import assert from 'node:assert/strict';
import { mkdtempSync, readdirSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { createContext, perContainer } from 'lambda-rdd';

const JOBS = Number(process.argv[2] ?? 50_000);
const WINDOW = 1000;
const scratchDir = mkdtempSync(join(tmpdir(), 'lambda-rdd-soak-'));
const sc = await createContext({ backend: 'local', parallelism: 2, memoryMb: 512, cacheMb: 16, scratchDir });
const add = (a, b) => a + b;

const requests = [
  async function closure(id) {
    const offset = { by: id };
    assert.equal(
      await sc
        .range(0, 4)
        .map((n) => n + offset.by)
        .sum(),
      6 + 4 * id,
    );
  },
  async function instances(id) {
    class Order {
      constructor(n) {
        this.n = n;
      }
      total() {
        return this.n + id;
      }
    }
    const orders = await sc
      .range(0, 2)
      .map((n) => new Order(n))
      .collect();
    assert.equal(orders[1].total(), 1 + id);
  },
  async function sharedValues(id) {
    const seen = sc.accumulator([], (a, b) => a.concat(b));
    const table = perContainer(() => new Array(1000).fill(id));
    const names = sc.broadcast(new Map([[0, `request ${id}`]]));
    await sc.range(0, 1, 1, 1).foreach((n) => seen.add([table()[n], names.value.get(n)]));
    assert.deepEqual(seen.value, [id, `request ${id}`]);
  },
  async function cacheNeverFreed(id) {
    assert.equal(
      await sc
        .range(0, 2000)
        .map((n) => n + id)
        .cache()
        .count(),
      2000,
    );
  },
  async function shuffle(id) {
    // One in ten is too large to ride in a reply.
    const text = 'x'.repeat(id % 50 < 5 ? 40_000 : 10);
    assert.equal(
      await sc
        .range(0, 8)
        .map((n) => [n, text])
        .reduceByKey(add)
        .count(),
      8,
    );
  },
];

function liveHeapMb() {
  setFlagsFromString('--expose-gc');
  runInNewContext('gc')();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return (heapUsed + arrayBuffers) / 2 ** 20;
}

const sizeOf = (name) => statSync(join(scratchDir, name), { throwIfNoEntry: false })?.size ?? 0;

async function measure(jobs, times) {
  // Before the collections, which would free it.
  const scratchMb = readdirSync(scratchDir, { recursive: true }).reduce((sum, name) => sum + sizeOf(name), 0) / 2 ** 20;
  liveHeapMb();
  await sleep(50);
  const containerMb = await sc.range(0, 2).map(liveHeapMb).max();
  const medianMs = times.sort((a, b) => a - b)[times.length >> 1];
  const figures = { jobs, driverMb: liveHeapMb(), containerMb, scratchMb, medianMs };
  console.log(JSON.stringify(figures, (_, value) => (typeof value === 'number' ? +value.toFixed(2) : value)));
  return figures;
}

const samples = [];
for (let id = 0, times = []; id < JOBS; id++) {
  const start = performance.now();
  await requests[id % requests.length](id);
  times.push(performance.now() - start);
  if (id + 1 !== WINDOW && (id + 1) % (JOBS / 5) !== 0) continue;
  samples.push(await measure(id + 1, times.slice(-WINDOW)));
  times = [];
}
await sc.stop();
rmSync(scratchDir, { recursive: true });

// The report's history and a container's store of closures are bounded, but take some thousands of jobs to fill.
const SLACK_MB = { driverMb: 4, containerMb: 4, scratchMb: 40 };
const [first, last] = [samples.find(({ jobs }) => jobs >= JOBS / 5), samples.at(-1)];
for (const [name, slack] of Object.entries(SLACK_MB)) assert.ok(last[name] < first[name] + slack, `${name} grew`);
assert.ok(last.medianMs < 1.5 * first.medianMs, 'jobs got slower');
