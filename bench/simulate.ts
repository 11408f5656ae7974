// Drives the real scheduler through a job on a simulated Lambda and S3. No record moves: each task takes the virtual
// time that its requests, bytes and computing would. A sort is saved, with the real commit on a bucket in memory.
// npx tsx bench/simulate.ts [--job sort|count] [--gb 100 | --partitions N] [--prefixes 1] [--parallelism 1000]
//   [--throttle STAGE], which refuses every invocation for the first 300 ms of that stage, counted from 0
import { setImmediate } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { InvokeError } from '../src/driver/backends/backend.js';
import { noteAt, startNotedUpload } from '../src/storage/noted-uploads.js';
import { nextPartBytes, uploadRoomBytes } from '../src/storage/s3/part-size.js';
import { seededRandom } from '../src/values/random.js';
import { MemoryBucket } from '../test/files/memory-bucket.js';
import { contextOn } from '../test/support/context-on.js';
import { backendOf, done, replyOf, rowsOf, spreadOver } from '../test/support/made-up-replies.js';
import { VirtualClock } from '../test/support/virtual-clock.js';

const option = (fallback: string) => ({ type: 'string', default: fallback }) as const;
const { values } = parseArgs({
  options: {
    job: option('sort'),
    gb: option('100'),
    partitions: { type: 'string' },
    prefixes: option('1'),
    parallelism: option('1000'),
    throttle: { type: 'string' },
  },
});
if (!['sort', 'count'].includes(values.job)) throw new Error(`--job is sort or count, not ${values.job}.`);

// AWS's published limits.
const CONCURRENCY = 1000;
const INVOKES_PER_MS = (10 * CONCURRENCY) / 1000;
const NEW_CONTAINERS_PER_MS = 1000 / 10_000;
const NETWORK_BYTES_PER_MS = 78_000;
const GETS_PER_MS = 5.5 * Number(values.prefixes);
const PUTS_PER_MS = 3.5 * Number(values.prefixes);
// Assumed.
const INVOKE_MS = 20;
const COLD_START_MS = 300;
const [FASTEST_REQUEST_MS, SLOWEST_REQUEST_MS] = [20, 200];
const THROTTLE_MS = 300;
const STRAGGLERS = { share: 0.001, slowdown: 10 };
/** Of one core, for each pass over the data. */
const COMPUTE_BYTES_PER_MS = 50_000;
// The engine's own.
const PARTITION_BYTES = 128 * 2 ** 20;
const MEMORY_MB = 1769;
const READS_AT_ONCE = 16;

const parallelism = Number(values.parallelism);
const clock = new VirtualClock();
const random = seededRandom(1);
const partitions = Number(values.partitions ?? 0) || Math.ceil((Number(values.gb) * 1e9) / PARTITION_BYTES);

/** A shared rate: `count` more requests are through when those before them, and they, have had their turn. */
function rate(perMs: number) {
  let freeAt = 0;
  return (count: number): number => {
    freeAt = Math.max(freeAt, clock.now()) + count / perMs;
    return count === 0 ? 0 : freeAt - clock.now();
  };
}
const [invokeWait, getWait, putWait] = [INVOKES_PER_MS, GETS_PER_MS, PUTS_PER_MS].map(rate);

const latencyMs = () => FASTEST_REQUEST_MS + (SLOWEST_REQUEST_MS - FASTEST_REQUEST_MS) * random() ** 3;

const bucket = new MemoryBucket(() => clock.now());
const tasksStore = bucket.storeOver();
const driversStore = bucket.storeOver(async (operation, act) => {
  const kind = { Get: 'get', Hea: 'get', Lis: 'list', Del: 'delete', Abo: 'delete' }[operation.slice(0, 3)] ?? 'put';
  driversStore.requests[kind]++;
  await clock.sleep((kind === 'get' || kind === 'list' ? getWait : putWait)(1) + latencyMs());
  return act();
});

/** How many parts the engine sends `bytes` in. */
function partsOf(bytes: number, size?: number): number {
  let sentParts = 0;
  for (let sentBytes = 0; sentBytes < bytes; sentParts++) {
    sentBytes += nextPartBytes({ size, sentBytes, sentParts }, uploadRoomBytes(MEMORY_MB));
  }
  return sentParts;
}

/** Leaves an upload, empty here, for the driver to publish. */
async function savePart({ prefix, name, extension, heldIn }, size: number) {
  const note = noteAt(prefix);
  const writer = await startNotedUpload(tasksStore, `${heldIn}/${name}${extension}`, note);
  const piece = { uri: writer.name.uri, size, upload: await writer.hold(), note };
  return { files: [{ name: name + extension, pieces: [piece] }], folderTypes: [] };
}

/** What a task reads, writes and answers. */
function workOf({ plan, output }) {
  const segments = output.segments ?? plan[0].segments;
  let bytes = segments ? 0 : PARTITION_BYTES;
  const get = segments?.sources.length ?? 1;
  for (let i = 0; segments && i < get; i++) bytes += segments.ranges[2 * i + 1] - segments.ranges[2 * i];
  const { summary } = plan.at(-1) ?? {};
  if (summary?.of === 'count') return { bytes, get, put: 0, answer: () => rowsOf([1e6]) };
  if (summary)
    return { bytes, get, put: 0, answer: () => rowsOf([[1e6, Array.from({ length: summary.size }, random)]]) };
  // Beside its parts, a saved file takes a start and a note, and any other upload in parts a start and an end.
  if (output.part) return { bytes, get, put: partsOf(bytes) + 2, answer: () => savePart(output.part, bytes) };
  const parts = partsOf(bytes, bytes);
  return { bytes, get, put: parts === 1 ? 1 : parts + 2, answer: () => spreadOver(output.target, bytes) };
}

let [running, containers, throttledUntil, tasksEnded] = [0, 0, 0, 0];
async function invoke(request) {
  const coldStart = running === containers;
  const mayScale = containers < Math.min(CONCURRENCY, 1000 + clock.now() * NEW_CONTAINERS_PER_MS);
  if ((coldStart && !mayScale) || clock.now() < throttledUntil)
    throw await clock.sleep(INVOKE_MS).then(() => new InvokeError('throttled', 'Rate exceeded.'));
  running++;
  if (coldStart) containers++;
  const { bytes, get, put, answer } = workOf(request);
  const networkMs = bytes / NETWORK_BYTES_PER_MS;
  // Reading overlaps computing. Writing is taken to follow both, as it does in a shuffle.
  const computeMs = request.output.to === 'regroup' ? 0 : bytes / COMPUTE_BYTES_PER_MS;
  const readMs = Math.max(networkMs, computeMs, getWait(get), Math.ceil(get / READS_AT_ONCE) * latencyMs());
  const writeMs = put === 0 ? 0 : Math.max(networkMs, putWait(put)) + latencyMs();
  const slowdown = random() < STRAGGLERS.share ? STRAGGLERS.slowdown : 1;
  const durationMs = (readMs + writeMs) * slowdown + (coldStart ? COLD_START_MS : 0);
  return answerAfter(invokeWait(1) + INVOKE_MS + durationMs, async () =>
    replyOf(done(await answer()), { coldStart, durationMs, requests: { get, put, list: 0, delete: 0 } }),
  );
}

async function answerAfter(delayMs: number, reply: () => unknown) {
  await clock.sleep(delayMs);
  running--;
  return reply();
}

const sc = contextOn(backendOf({ slots: 1, elastic: true, invoke }, parallelism, driversStore), {}, clock);
sc.on('stageStart', ({ stageId }) => {
  if (String(stageId) === values.throttle) throttledUntil = clock.now() + THROTTLE_MS;
});
sc.on('stageEnd', ({ time }) => {
  tasksEnded = time;
});
const before = process.cpuUsage();
// The range stands for the input's splits.
const input = sc.range(0, partitions, 1, partitions);
const job =
  values.job === 'sort' ? input.sortBy(Number).saveAsTextFile('s3://out/sorted') : input.filter(Number).count();
// A save first loads its code, which takes real time.
while (values.job === 'sort' && driversStore.requests.get + driversStore.requests.list === 0) await setImmediate();
await clock.run(job);
const { user, system } = process.cpuUsage(before);
const { tasks, requests, costUsd } = sc.metrics();
console.log(
  JSON.stringify({
    job: values.job,
    gb: Math.round((partitions * PARTITION_BYTES) / 1e9),
    partitions,
    parallelism,
    tasks,
    simulatedSeconds: +(clock.now() / 1000).toFixed(1),
    commitSeconds: +((clock.now() - tasksEnded) / 1000).toFixed(1),
    requests,
    costUsd: +costUsd.toFixed(3),
    driverCpuSeconds: +((user + system) / 1e6).toFixed(1),
    driverPeakMb: Math.round(process.resourceUsage().maxRSS / 1024),
  }),
);
