import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import type { CheckpointOptions } from 'lambda-rdd';
import { describe, expect, test } from 'vitest';
import { isLocal, newContext, tally, tempDir, uniqueName, useContext } from '../support/context.js';
import { startDriver } from '../support/driver-script.js';
import { fault, listenTo } from '../support/reruns.js';

// One task at a time, so that a failure finds every earlier partition finished.
const sc = useContext({ maxAttempts: 1, parallelism: 1 });
const add = (a, b) => a + b;

test('a checkpoint is committed although a later stage of its action fails', async () => {
  const [name, heard] = [uniqueName(), listenTo(sc())];
  const dear = sc()
    .range(0, 9, 1, 3)
    .keyBy((n) => n % 2)
    .checkpoint({ name });
  const failing = dear.reduceByKey(add).map(() => {
    throw new Error('a slip');
  });
  await expect(failing.collect()).rejects.toThrow('a slip');
  expect([await sc().checkpointFile(name).count(), heard.events]).toMatchObject([9, [{ computedPieces: 3 }]]);
});

describe('a job that stops at its last partition', () => {
  function jobOf(source = () => sc().range(0, 5, 1, 5)) {
    const [name, { isOn, on, off }, { file, take }, heard] = [uniqueName(), fault(), tally(), listenTo(sc())];
    const run = (factor = 1, options: CheckpointOptions = {}) =>
      source()
        .mapPartitionsWithIndex((index, rows) => {
          if (index === 4 && isOn()) throw new Error('a bad record');
          appendFileSync(file, `${index}\n`);
          return [...rows].map((n) => n * factor);
        })
        .checkpoint({ name, ...options })
        .collect();
    async function fail(options?: CheckpointOptions) {
      on();
      await expect(run(1, options)).rejects.toThrow('a bad record');
      off();
      take();
    }
    return { name, heard, run, fail, take };
  }

  test('is not readable, and is finished by the next run', async () => {
    const { name, heard, run, fail, take } = jobOf();
    await fail();
    await expect(sc().checkpointFile(name).count()).rejects.toThrow(/no checkpoint/);
    expect(await sc().listCheckpoints()).not.toContainEqual(expect.objectContaining({ name }));
    expect([await run(), take()]).toEqual([[0, 1, 2, 3, 4], ['4']]);
    expect(heard.warnings).toEqual([expect.stringMatching(/computed 1, and reused 4 of 5 pieces/)]);
    expect(await sc().checkpointFile(name).collect()).toEqual([0, 1, 2, 3, 4]);
  });

  test('is of no use after an edit, or once it is deleted', async () => {
    const { name, heard, run, fail, take } = jobOf();
    await fail();
    expect(await run(2)).toEqual([0, 2, 4, 6, 8]);
    expect(heard.events[0].reason).toMatch(
      /^the captured value factor changed, in mapPartitionsWithIndex at resume.test/,
    );
    await fail();
    await sc().deleteCheckpoint(name);
    await run();
    expect(take()).toHaveLength(5);
  });

  test('keeps its parts across an edit with ignoreCodeChanges, until the version changes or the option goes', async () => {
    const { heard, run, fail } = jobOf();
    await fail({ version: 1 });
    const lenient = { version: 1, ignoreCodeChanges: true };
    expect(await run(10, lenient)).toEqual([0, 1, 2, 3, 40]);
    expect(heard.warnings[0]).toMatch(/made by other code/);
    expect(await run(20, lenient)).toEqual([0, 1, 2, 3, 40]);
    expect(await run(10, { version: 1 })).toEqual([0, 10, 20, 30, 40]);
    expect(await run(20, { ...lenient, version: 2 })).toEqual([0, 20, 40, 60, 80]);
  });

  test.each([
    ['the same', () => 0, 1],
    ['differently', () => Math.floor(Math.random() * 5), 5],
  ])('after a shuffle that comes out %s', async (_, shift, computed) => {
    const { run, fail, take } = jobOf(() =>
      sc()
        .range(0, 40, 1, 2)
        .keyBy((n) => (n + shift()) % 5)
        .partitionBy(5, (key) => key)
        .values(),
    );
    await fail();
    const rows = (await run()).sort((a, b) => a - b);
    expect([rows, take().length]).toEqual([[...Array(40).keys()], computed]);
  });
});

test('ignoreCodeChanges lets a fix be a further step', async () => {
  const options = { name: uniqueName(), version: 1, ignoreCodeChanges: true };
  const heard = listenTo(sc());
  const texts = () => sc().parallelize(['1', '2', '{'], 3);
  await expect(texts().map(JSON.parse).checkpoint(options).count()).rejects.toThrow(/JSON/);
  const fixed = texts().filter((text) => text !== '{');
  expect(await fixed.map(JSON.parse).checkpoint(options).collect()).toEqual([1, 2]);
  expect(heard.events).toMatchObject([{ reusedPieces: 2, computedPieces: 1 }]);
});

test('a driver that is killed leaves its finished parts to the next', async () => {
  const [name, checkpointDir] = [uniqueName(), isLocal ? tempDir() : undefined];
  const { file, take } = tally();
  const settings = { name, file, checkpointDir, parallelism: 1, ...(isLocal && { scratchDir: tempDir() }) };
  expect(await startDriver('killed-late.mjs', { ...settings, killAt: 9 }).ended).toMatchObject({ signal: 'SIGKILL' });
  take();
  expect(await startDriver('killed-late.mjs', settings).ended).toMatchObject({ code: 0, lines: ['45'] });
  // The task that the kill came with, the one after it, and on S3 those whose journal entry was on its way.
  expect(take().length).toBeLessThanOrEqual(4);
});

test('a checkpoint is not resumed once one before it, however far, was deleted to refresh it', async () => {
  const [names, { isOn, on }, heard] = [[uniqueName(), uniqueName(), uniqueName()], fault(), listenTo(sc())];
  const fetched = () =>
    sc()
      .range(1)
      .map(() => (isOn() ? 'new' : 'old'));
  const run = () => names.reduce((rdd, name) => rdd.map((row) => row).checkpoint({ name }), fetched()).first();
  expect(await run()).toBe('old');
  on();
  expect(await run()).toBe('old');
  await sc().deleteCheckpoint(names[0]);
  expect(await run()).toBe('new');
  expect(heard.events.findLast(({ name }) => name === names[2])?.reason).toBe(
    `the checkpoint '${names[0]}' before it was deleted`,
  );
});

test('one name in each round of a loop is warned of, once', async () => {
  const [name, { warnings }] = [uniqueName(), listenTo(sc())];
  let state = sc().range(3);
  for (let round = 0; round < 4; round++) {
    state = state.map((n) => n + 1).checkpoint({ name });
    await state.count();
  }
  expect([await state.collect(), warnings]).toEqual([[4, 5, 6], [expect.stringMatching(/each round of a loop/)]]);
});

test('stored records do not resume past a change to their class, although it is met only after they are read', async () => {
  const orderAt = (rate: number) =>
    class Order {
      static rate = rate;
      constructor(readonly net: number) {}
      gross() {
        return this.net * Order.rate;
      }
    };
  const [path, name, checkpointDir] = [join(tempDir(), 'orders'), uniqueName(), isLocal ? tempDir() : undefined];
  await sc()
    .parallelize([new (orderAt(1))(100)])
    .saveAsObjectFile(path);
  async function run(rate: number) {
    const [context, Order] = [await newContext({ checkpointDir, parallelism: 1 }), orderAt(rate)];
    const { events } = listenTo(context);
    const gross = context.objectFile<InstanceType<typeof Order>>(path).map((order) => order.gross());
    const { net } = await gross
      .checkpoint({ name, incremental: true })
      .map((sum) => new Order(sum))
      .first();
    return [net, events[0].resumed, events[0].reason];
  }
  expect(await run(2)).toEqual([200, false, undefined]);
  expect(await run(2)).toEqual([200, true, undefined]);
  expect(await run(3)).toEqual([300, false, 'the class Order changed']);
});
