import { describe, expect, test } from 'vitest';
import { InvokeError } from '../../src/driver/backends/backend.js';
import { contextOn } from '../support/context-on.js';
import { backendOf, done, replyOf, rowsOf } from '../support/made-up-replies.js';
import { VirtualClock } from '../support/virtual-clock.js';

/** Tasks take `taskMs`, unless `trouble` gives an InvokeError or an outcome for one that starts now. */
function troubled(trouble, { parallelism = 4, taskMs = 100, ...options } = {}) {
  const clock = new VirtualClock();
  const warnings: string[] = [];
  const load = { running: 0, refused: 0 };
  async function invoke() {
    const answer = trouble(clock.now(), load.running);
    load[answer ? 'refused' : 'running']++;
    await clock.sleep(answer ? 20 : taskMs);
    if (answer instanceof InvokeError) throw answer;
    if (!answer) load.running--;
    return replyOf(answer || done(rowsOf([1])));
  }
  const sc = contextOn(backendOf({ slots: 1, elastic: true, invoke }, parallelism), options, clock);
  sc.on('warning', ({ message }) => warnings.push(message));
  return { clock, warnings, load, count: (tasks: number) => clock.run(sc.range(0, tasks, 1, tasks).count()) };
}

describe.each([
  ['Lambda', new InvokeError('unavailable', 'It is down.')],
  ['S3', { status: 'failed', error: { name: 'StorageError', message: 'It is down.' }, retryable: true, outage: true }],
])('an outage of %s', (_, failure) => {
  test('spends no attempt for minutes, and warns once a minute', async () => {
    const { count, clock, warnings } = troubled((now) => now >= 100 && now < 150_000 && failure, { maxAttempts: 1 });
    expect(await count(12)).toBe(12);
    expect(clock.now()).toBeLessThan(156_000);
    expect(warnings).toEqual(Array(3).fill(expect.stringMatching(/It is down. Waiting up to 5 minutes/)));
  });

  test('that does not end fails the job with its cause', async () => {
    const { count, clock } = troubled(() => failure);
    await expect(count(1)).rejects.toThrow(/It is down/);
    expect(clock.now() / 60_000).toBeCloseTo(5, 0);
  });
});

test('a fault that would come again is not tried again', async () => {
  const { count, load } = troubled(() => new InvokeError('timeout', 'Too long.', { final: true }));
  await expect(count(1)).rejects.toMatchObject({ name: 'TaskError', attempts: 1 });
  expect(load.refused).toBe(1);
});

describe('throttling', () => {
  const throttle = new InvokeError('throttled', 'Rate exceeded.');

  test("for 300 ms at a stage's start costs under two seconds", async () => {
    const { count, clock } = troubled((now) => now < 300 && throttle, { parallelism: 300, taskMs: 10_000 });
    expect(await count(300)).toBe(300);
    expect(clock.now()).toBeLessThan(12_000);
  });

  test('by a quota is probed for only now and then, and is no error however long tasks take', async () => {
    const quota = (now, running) => (now < 50 || running >= 2) && throttle;
    const { count, clock, load } = troubled(quota, { parallelism: 100, taskMs: 400_000, speculation: false });
    expect(await count(4)).toBe(4);
    expect(clock.now()).toBeLessThan(805_000);
    expect(load.refused).toBeLessThan(250);
  });
});
