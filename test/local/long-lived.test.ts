import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { tempDir } from '../support/context.js';
import { startDriver } from '../support/driver-script.js';

const start = (scenario: string, nodeFlags = []) =>
  startDriver('long-lived.mjs', { scenario, folder: tempDir() }, { nodeFlags });

async function seenIn(scenario: string, nodeFlags = []) {
  const { code, lines, stderr } = await start(scenario, nodeFlags).ended;
  expect(code, stderr).toBe(0);
  return JSON.parse(lines[0]);
}

test('what twenty requests made is freed, in the driver and in the container', async () => {
  // The first class stays, and the last request may still be in a register.
  for (const count of Object.values(await seenIn('requests'))) expect(count).toBeLessThanOrEqual(2);
});

test('a class or a perContainer value that only an RDD or stored data needs outlives a collection', async () => {
  expect(await seenIn('stillInUse')).toEqual({ scaled: [2, 3, 4, 5, 6], calls: 2 });
});

test('the shuffle output of a dropped RDD is deleted', async () => {
  expect(await seenIn('deadShuffles')).toEqual({ before: 40, after: 0 });
});

test("a result that would fill the driver's heap is refused, and the driver goes on", async () => {
  const { refused, later } = await seenIn('largeResult', ['--max-old-space-size=100']);
  expect(refused).toMatch(/^LimitError: .*driver's heap.*toLocalIterator.*--max-old-space-size/);
  expect(later).toBe(100_000);
});

test('printing waits for a slow reader, and loses nothing', async () => {
  const { child, ended } = start('printing');
  child.stdout.pause();
  await once(child.stderr, 'data');
  await sleep(500);
  child.stdout.resume();
  const { code, lines, stderr } = await ended;
  expect([code, lines.length]).toEqual([0, 400]);
  expect(Number(/done (\d+)/.exec(stderr)?.[1])).toBeLessThan(8);
});

test('a reader that goes away ends printing, and not the job', async () => {
  const { child, ended } = start('printing');
  child.stdout.pause();
  await once(child.stderr, 'data');
  child.stdout.destroy();
  const { code, stderr } = await ended;
  expect([code, stderr.replaceAll('behind\n', '')]).toEqual([0, expect.stringMatching(/^done \d+\n$/)]);
});
