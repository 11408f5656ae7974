import { ListMultipartUploadsCommand } from '@aws-sdk/client-s3';
import { afterAll, describe, expect, it } from 'vitest';
import { createStore } from '../../src/storage/routing-store.js';
import {
  allowedStates,
  expectClearErrors,
  modelSave,
  runSave,
  signal,
  spell,
  valuesIn,
} from '../files/commit-model.js';
import { read } from '../files/harness.js';
import { uniqueName, useContext } from '../support/context.js';
import { adminS3, adminStore, DATA_BUCKET, keysIn } from './admin.js';
import { watchCalls } from './calls.js';

const sc = useContext();
const store = createStore();
afterAll(() => store.close());

function freshFolder() {
  const key = uniqueName();
  return {
    path: `s3://${DATA_BUCKET}/${key}`,
    names: async () => (await keysIn(DATA_BUCKET, `${key}/`)).map((name) => name.slice(key.length + 1)),
    async openUploads() {
      const { Uploads = [] } = await adminS3().send(new ListMultipartUploadsCommand({ Bucket: DATA_BUCKET }));
      return Uploads.filter(({ Key }) => Key.startsWith(key));
    },
  };
}

describe('a save from Lambda to S3', () => {
  it('copies nothing the first time, even where parts lack a column', async () => {
    const { path, names, openUploads } = freshFolder();
    const rows = [{ a: 1 }, { a: 2, b: 'x'.repeat(20_000) }, { a: 3, c: true }];
    const calls = watchCalls();
    await sc().parallelize(rows, 4).saveAsParquet(path, { compression: 'none' });
    expect(calls('CopyObject', 'UploadPartCopy')).toEqual([]);
    expect(await names()).toEqual(['_SUCCESS', ...[0, 1, 2, 3].map((n) => `part-0000${n}.parquet`)]);
    expect(await adminStore().stat(`${path}/_SUCCESS`)).toMatchObject({ size: 0 });
    expect(await sc().parquet(path).collect()).toEqual(rows.map((row) => ({ b: null, c: null, ...row })));
    expect(await openUploads()).toEqual([]);
  });

  it('that fails leaves no object and no upload', async () => {
    const { path, names, openUploads } = freshFolder();
    const rows = sc().parallelize([{ day: 1 }, { day: 'one' }], 2);
    await expect(rows.saveAsJsonLines(path, { partitionBy: 'day' })).rejects.toThrow(/mixes/);
    expect([await names(), await openUploads()]).toEqual([[], []]);
  });

  it('appends, and replaces partitions', async () => {
    const { path, openUploads } = freshFolder();
    const save = (day: string, n: number, options) =>
      sc()
        .parallelize([{ day, n }], 1)
        .saveAsParquet(path, { partitionBy: 'day', ...options });
    await Promise.all([save('mon', 1, { append: true }), save('tue', 2, { append: true })]);
    await save('tue', 3, { overwrite: 'partitions' });
    await save('mon', 4, { append: true });
    expect((await sc().parquet(path).collect()).map(({ day, n }) => day + n)).toEqual(['mon1', 'mon4', 'tue3']);
    expect(await openUploads()).toEqual([]);
  });

  it('to a single file has one winner in a race', async () => {
    const { path, openUploads } = freshFolder();
    const save = (start: number, options = {}) =>
      sc()
        .range(start, start + 5000, 1, 2)
        .saveAsTextFile(path, { singleFile: true, ...options });
    const outcomes = await Promise.allSettled([save(0), save(5000)]);
    expect(outcomes.map(({ status }) => status).sort()).toEqual(['fulfilled', 'rejected']);
    const linesFrom = (start: number) => Array.from({ length: 5000 }, (_, n) => `${start + n}\n`).join('');
    expect((await store.get(path)).toString()).toBe(linesFrom(outcomes[0].status === 'fulfilled' ? 0 : 5000));
    await save(7, { overwrite: true });
    expect((await store.get(path)).toString()).toBe(linesFrom(7));
    expect(await openUploads()).toEqual([]);
  });
});

/** Its time passes at this rate, from 40 seconds ahead. */
function driverOn(host: string, rate: number) {
  const began = Date.now();
  const clock = {
    now: () => began + 40_000 + (Date.now() - began) * rate,
    after: (delayMs, callback) => clearTimeout.bind(undefined, setTimeout(callback, delayMs / rate).unref()),
  };
  return { host, pid: 1, clock };
}

/** A store whose `step`th change to what readers see, and all after it, wait for `wake`. */
async function stallingAt(step: number) {
  const [stalled, woken] = [signal(), signal()];
  const operations = { ...(await store.s3()) };
  let steps = 0;
  for (const name of ['publish', 'deleteVersions']) {
    const real = operations[name];
    operations[name] = async (first, ...rest) => {
      if (first.length !== 0 && steps++ >= step) {
        stalled.resolve();
        await woken.promise;
      }
      return real(first, ...rest);
    };
  }
  const stalling = new Proxy(store, {
    get: (_, name) => (name === 's3' ? async () => operations : store[name].bind(store)),
  });
  return { store: stalling, stalled: stalled.promise.then(() => true), wake: woken.resolve };
}

it.each([
  ['create', 'overwrite'],
  ['overwrite', 'create'],
  ['partitions', 'overwrite'],
  ['append', 'append'],
] as const)('a driver that stalls in the %s mode, and is overtaken, changes nothing on waking', async (mode, rival) => {
  let step = 0;
  for (; ; step++) {
    const { path, names, openUploads } = freshFolder();
    const stateOf = async () => spell(valuesIn((await read('textFile', path)).join('\n')));
    const saves = [modelSave('slow', mode, ['a']), modelSave('rival', rival, ['a', 'b'])];
    const old = mode === 'create' ? [] : [modelSave('old', mode === 'overwrite' ? 'create' : 'append', ['a', 'b'])];
    for (const save of old) await runSave(save, 'text', path, store);
    const slow = await stallingAt(step);
    const saving = runSave(saves[0], 'text', path, slow.store, driverOn('slow', 0.001));
    if (!(await Promise.race([slow.stalled, saving]))) break;
    await runSave(saves[1], 'text', path, store, driverOn('rival', 300));
    // Up to here the slow driver might as well be dead.
    const before = await stateOf();
    expect(allowedStates([...old, ...saves]).final).toContain(before);
    slow.wake();
    await saving;
    expect(await stateOf()).toBe(before);
    expect(allowedStates([...old, ...saves]).final).toContain(before);
    expectClearErrors(saves, `step ${step}`);
    expect((await names()).filter((name) => name.startsWith('_'))).toEqual(['_SUCCESS']);
    expect(await openUploads()).toEqual([]);
  }
  expect(step).toBeGreaterThanOrEqual(4);
});
