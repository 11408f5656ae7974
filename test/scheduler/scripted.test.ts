import { BackendError, TaskError } from 'lambda-rdd';
import { describe, expect, test } from 'vitest';
import { InvokeError } from '../../src/driver/backends/backend.js';
import { contextOn } from '../support/context-on.js';
import { backendOf, done, replyOf, rowsOf, spreadOver } from '../support/made-up-replies.js';
import { VirtualClock } from '../support/virtual-clock.js';

const FINE = 100;
const SLOW = 60_000;
const add = (a, b) => a + b;

/**
 * `script` gives each task's invocations in turn, under keys like `map 0` and `result 2`: a duration, 'throws', a
 * fault, or a function of the request that gives an outcome. Those that it leaves out are fine.
 */
function scripted(script = {}, { parallelism = 8, quota = Number.POSITIVE_INFINITY, ...options } = {}) {
  const clock = new VirtualClock();
  const calls = [];
  let running = 0;
  async function invoke(request, { signal, slot }) {
    const task = `${{ shuffle: 'map', regroup: 'merge' }[request.output.to] ?? 'result'} ${request.partition}`;
    if (running >= quota) {
      await clock.sleep(5);
      throw new InvokeError('throttled', 'Rate exceeded.');
    }
    const step = script[task]?.shift() ?? FINE;
    calls.push({ task, attempt: request.attempt, at: clock.now(), signal, slot, request, running: ++running });
    await clock.sleep(typeof step === 'number' ? step : 10);
    running--;
    if (step === 'throws')
      return replyOf({ status: 'failed', error: { name: 'Error', message: 'boom' }, retryable: true });
    if (typeof step === 'string') throw new InvokeError(step as never, `It ${step}.`);
    if (typeof step === 'function') return replyOf(step(request));
    const kept = request.plan.flatMap(({ kind }, node) => (kind === 'keep' ? [{ node, rows: 1, memoryBytes: 8 }] : []));
    return replyOf(done(request.output.target ? spreadOver(request.output.target, 1e6) : rowsOf([1]), kept));
  }
  // Every listing finds all that was written, so only what a task reports is lost.
  async function* list() {
    for (const { request } of calls) if (request.output.target) yield { uri: request.output.target.uri };
  }
  const sc = contextOn(backendOf({ slots: 4, elastic: true, invoke }, parallelism, { list }), options, clock);
  const of = (task) => calls.filter((call) => call.task === task);
  return { sc, clock, calls, of, source: (partitions) => sc.range(0, partitions, 1, partitions) };
}

const losesFirstInput = (request) => {
  const [uri] = (request.output.segments ?? request.plan[0].segments).sources;
  return { status: 'lost', reason: 'missing', blocks: [], objects: [uri] };
};

describe('retries', () => {
  test('fine tasks run once each, no more at a time than parallelism', async () => {
    const { source, clock, calls } = scripted();
    expect(await clock.run(source(20).count())).toBe(20);
    expect([calls.length, Math.max(...calls.map(({ running }) => running)), clock.now()]).toEqual([20, 8, 3 * FINE]);
  });

  test('each kind of failure is tried again, after a longer wait each time', async () => {
    const { sc, source, clock, calls, of } = scripted({
      'result 1': ['throws', 'died', 'timeout'],
      'result 2': ['unavailable', 'out-of-memory'],
    });
    expect(await clock.run(source(4).count())).toBe(4);
    expect([calls.length, sc.metrics().retries, sc.metrics().tasks]).toEqual([9, 5, 4]);
    expect(of('result 1').map(({ attempt }) => attempt)).toEqual([0, 1, 2, 3]);
    const [first, second, third, fourth] = of('result 1').map(({ at }) => at);
    expect(second - first).toBeGreaterThan(10);
    expect(fourth - third).toBeGreaterThan(second - first);
  });

  test('the last failure ends the job, abandons what runs and launches nothing more', async () => {
    const { source, clock, calls, of } = scripted(
      { 'result 0': ['throws', 'died'], 'result 1': [SLOW] },
      { maxAttempts: 2, parallelism: 2 },
    );
    const error = await clock.run(
      source(2)
        .count()
        .catch((thrown) => thrown),
    );
    expect(error).toBeInstanceOf(TaskError);
    expect(error).toMatchObject({ partition: 0, attempts: 2, message: expect.stringContaining('It died.') });
    expect([calls.length, of('result 1')[0].signal.aborted]).toEqual([3, true]);
  });

  test('a job whose every task throws fails after a few invocations', async () => {
    const doomed = Array.from({ length: 2000 }, (_, task) => [`result ${task}`, Array(4).fill('throws')]);
    const { source, clock, calls } = scripted(Object.fromEntries(doomed), { parallelism: 2 });
    await expect(clock.run(source(2000).count())).rejects.toThrow(TaskError);
    expect(new Set(calls.map(({ task }) => task))).toEqual(new Set(['result 0', 'result 1']));
  });

  test('a fatal fault is not tried again, and the queue is dropped', async () => {
    const { source, clock, calls } = scripted({ 'result 0': ['fatal'] }, { parallelism: 2 });
    await expect(clock.run(source(50).count())).rejects.toThrow(BackendError);
    await clock.run(clock.sleep(SLOW));
    expect(calls.length).toBe(2);
  });
});

describe('stragglers', () => {
  test('one is raced once, not before two seconds, and the loser is abandoned', async () => {
    const { source, clock, calls, of } = scripted({ 'result 3': [SLOW] });
    expect(await clock.run(source(4).count())).toBe(4);
    expect(of('result 3').map(({ at, attempt, signal }) => [at, attempt, signal.aborted])).toEqual([
      [0, 0, true],
      [2000, 1, false],
    ]);
    expect([calls.length, clock.now()]).toEqual([5, 2000 + FINE]);
  });

  test.each([[SLOW], ['throws']])('a backup that is no better (%s) gets no successor', async (backup) => {
    const { source, clock, calls } = scripted({ 'result 3': [SLOW, backup] });
    expect(await clock.run(source(4).count())).toBe(4);
    expect([calls.length, clock.now()]).toEqual([5, SLOW]);
  });

  test('tasks that are all slow are left alone', async () => {
    const { source, clock, calls } = scripted({ 'result 0': [SLOW], 'result 1': [SLOW], 'result 2': [2 * SLOW] });
    await clock.run(source(3).count());
    expect(calls.length).toBe(3);
  });

  test.each([
    ['foreach', (rdd) => rdd.foreach(() => {}), {}],
    ['foreachPartition', (rdd) => rdd.foreachPartition(() => {}), {}],
    [
      'mapAsync',
      (rdd) =>
        rdd
          .mapAsync(async (n) => n)
          .map((n) => n)
          .count(),
      {},
    ],
    ['speculation: false', (rdd) => rdd.count(), { speculation: false }],
  ])('none is raced with %s', async (_, action, options) => {
    const { source, clock, calls } = scripted({ 'result 3': [SLOW] }, options);
    await clock.run(action(source(4)));
    expect(calls.length).toBe(4);
  });

  test("reducers read the winner's output alone", async () => {
    const { source, clock, of } = scripted({ 'map 1': [2500, 400], 'result 0': [SLOW] }, { speculation: true });
    await clock.run(
      source(2)
        .keyBy((n) => n)
        .reduceByKey(add, 1)
        .count(),
    );
    const read = of('result 0')[0].request.plan[0].segments.sources;
    expect(read).toEqual([of('map 0')[0], of('map 1')[1]].map(({ request }) => request.output.target.uri));
  });
});

describe('throttling', () => {
  test('a quota of 10 narrows the window, and fails no task', async () => {
    const { sc, source, clock, calls } = scripted({}, { parallelism: 1000, quota: 10, maxAttempts: 1 });
    expect(await clock.run(source(1000).count())).toBe(1000);
    expect([calls.length, sc.metrics().retries, calls.filter(({ attempt }) => attempt > 0).length]).toEqual([
      1000, 0, 0,
    ]);
    expect(clock.now()).toBeLessThan(1.3 * 100 * FINE);
  });

  test('a quota of none ends in an error, not a hang', async () => {
    const { source, clock } = scripted({}, { quota: 0 });
    await expect(clock.run(source(100).count())).rejects.toThrow(/5 minutes.*Rate exceeded/);
  });
});

describe('lost input', () => {
  const shuffled = (source) =>
    source(3)
      .keyBy((n) => n)
      .reduceByKey(add, 2);

  test('only the lost map task runs again, and no attempt is spent', async () => {
    const { source, clock, calls, of } = scripted({ 'result 1': [losesFirstInput] }, { maxAttempts: 1 });
    expect(await clock.run(shuffled(source).count())).toBe(2);
    expect([calls.length, of('map 0').length, of('result 1').map(({ attempt }) => attempt)]).toEqual([7, 2, [0, 0]]);
  });

  test('if it comes back different, every reader runs again', async () => {
    const different = (request) => done(spreadOver(request.output.target, 1e6, 42));
    const { source, clock, calls, of } = scripted({
      'result 0': [1],
      'result 1': [losesFirstInput],
      'map 0': [FINE, different],
    });
    expect(await clock.run(shuffled(source).count())).toBe(2);
    expect([calls.length, of('result 0').length, of('map 1').length]).toEqual([8, 2, 1]);
  });

  test('input that is lost every time ends in an error', async () => {
    const { source, clock } = scripted({ 'result 1': new Array(1000).fill(losesFirstInput) });
    await expect(clock.run(shuffled(source).count())).rejects.toThrow(/missing each time/);
  });
});

test('a cancelled job that was sampling a sort does not hold up another', async () => {
  const { sc, source, clock } = scripted({
    'result 0': [SLOW, () => done(rowsOf([[0, []]]))],
    'result 1': [SLOW, () => done(rowsOf([[0, []]]))],
  });
  const [sorted, controller] = [source(2).sortBy(Number), new AbortController()];
  const cancelled = sc.withSignal(controller.signal, () => sorted.count()).catch(({ name }) => name);
  clock.after(50, () => controller.abort());
  expect(await clock.run(Promise.all([cancelled, sorted.count()]))).toEqual(['CancelledError', 1]);
  expect(clock.now()).toBeLessThan(1000);
});

test('a cached partition goes to the slot that holds it, and other tasks to no slot', async () => {
  const { source, clock, calls } = scripted();
  const kept = source(8).cache();
  await clock.run(Promise.all([kept.count(), kept.count(), source(1).count()]));
  const placed = (kind) =>
    calls
      .filter(({ request }) => request.plan.slice(0, -1).findLast((node) => node.kind !== 'step').kind === kind)
      .map(({ request, slot }) => `${request.partition}@${slot}`)
      .sort();
  const expected = ['0@0', '1@1', '2@2', '3@3', '4@0', '5@1', '6@2', '7@3'];
  expect([placed('keep'), placed('cached'), placed('range')]).toEqual([expected, expected, ['0@undefined']]);
});

test('a 600 × 600 shuffle takes a merge level, and recovers through it', async () => {
  const { source, clock, calls, of } = scripted(
    { 'result 7': [losesFirstInput], 'merge 0': [FINE, losesFirstInput] },
    { parallelism: 1000 },
  );
  expect(
    await clock.run(
      source(600)
        .keyBy((n) => n)
        .reduceByKey(add)
        .count(),
    ),
  ).toBe(600);
  const reads = calls.flatMap(
    ({ request }) => (request.output.segments ?? request.plan[0].segments)?.sources ?? [],
  ).length;
  expect([of('map 0').length, of('merge 0').length, calls.length]).toEqual([2, 3, 1804]);
  expect(reads).toBeLessThan(30_000);
});
