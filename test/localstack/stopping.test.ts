import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { StorageLevel } from 'lambda-rdd';
import { beforeEach, describe, expect, it } from 'vitest';
import { newContext } from '../support/context.js';
import { keysIn } from './admin.js';
import { stack } from './calls.js';

let before: Set<string>;
beforeEach(async () => {
  before = new Set(await keysIn(stack.ephemeralBucket));
});
const added = async () => (await keysIn(stack.ephemeralBucket)).filter((key) => !before.has(key));

/** A script that stores a block, says so, and ends with `ending` once its standard input does. */
async function scriptThatStores(ending: string) {
  const source = `
    import { text } from 'node:stream/consumers';
    import { createContext, StorageLevel } from 'lambda-rdd';
    const sc = await createContext();
    await sc.range(0, 1000, 1, 2).persist(StorageLevel.DISK_ONLY).count();
    console.log('stored');
    await text(process.stdin);
    ${ending}`;
  const script = spawn(process.execPath, ['--input-type=module', '--eval', source], {
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  await once(script.stdout, 'data');
  expect(await added()).not.toEqual([]);
  return script;
}

describe("a context's ephemeral prefix is empty", () => {
  it('after stop()', async () => {
    const sc = await newContext();
    await sc.range(0, 200_000, 1, 4).persist(StorageLevel.DISK_ONLY).distinct(3).count();
    expect(await added()).not.toEqual([]);
    await sc.stop();
    expect(await added()).toEqual([]);
  });

  it('after stop() in the middle of a job, whose tasks write late', async () => {
    const sc = await newContext();
    const started = new Promise((resolve) => sc.on('taskStart', resolve));
    const job = sc
      .range(0, 2, 1, 2)
      .mapAsync((n) => new Promise((resolve) => setTimeout(resolve, 1000, n)))
      .persist(StorageLevel.DISK_ONLY)
      .count();
    const cancelled = expect(job).rejects.toMatchObject({ name: 'CancelledError' });
    await started;
    await new Promise((resolve) => setTimeout(resolve, 200));
    await sc.stop();
    await cancelled;
    await new Promise((resolve) => setTimeout(resolve, 1500));
    expect(await added()).toEqual([]);
  });

  it('after a script that forgets stop(), which still exits', async () => {
    const script = await scriptThatStores('');
    script.stdin.end();
    expect(await once(script, 'exit')).toEqual([0, null]);
    expect(await added()).toEqual([]);
  });

  it('after Ctrl-C', async () => {
    const script = await scriptThatStores('await sc.stop();');
    script.kill('SIGINT');
    expect(await once(script, 'exit')).toEqual([null, 'SIGINT']);
    expect(await added()).toEqual([]);
  });
});
