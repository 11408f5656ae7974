import { expect, it, onTestFinished } from 'vitest';
import { createStore } from '../../src/storage/routing-store.js';
import { newContext } from '../support/context.js';
import { contextOn } from '../support/context-on.js';
import { backendOf } from '../support/made-up-replies.js';
import { type Answer, fakeServer, reply, s3Error } from './fake-server.js';

/** A bucket of one-byte objects, by key and storage class, which denies whatever does not start with `granted`. */
const bucketOf =
  (objects: Record<string, string>, { granted = '', restored = '' } = {}): Answer =>
  (response, request) => {
    const { pathname, searchParams } = new URL(request.url, 'http://127.0.0.1');
    const [key, prefix] = [pathname.replace('/logs/', ''), searchParams.get('prefix')];
    if (!(prefix ?? key).startsWith(granted)) return s3Error(403, 'AccessDenied')(response, request);
    if (prefix === null) {
      const restore = key === restored && { 'x-amz-restore': 'ongoing-request="false"' };
      const found = objects[key] && reply(200, 'x', { 'x-amz-storage-class': objects[key], ...restore });
      return (found || reply(404))(response, request);
    }
    const contents = Object.entries(objects)
      .filter(([name]) => name.startsWith(prefix))
      .map(
        ([name, kind]) => `<Contents><Key>${name}</Key><Size>1</Size><StorageClass>${kind}</StorageClass></Contents>`,
      );
    return reply(200, `<ListBucketResult>${contents.join('')}</ListBucketResult>`)(response, request);
  };

async function planner(bucket: Answer) {
  const { settings, received } = await fakeServer(bucket);
  const store = createStore(settings);
  onTestFinished(() => store.close());
  const sc = contextOn({ ...backendOf({ slots: 1, elastic: true }, 1), store });
  return { received, plan: (path: string) => sc.wholeTextFiles(path, 9).getNumPartitions() };
}

it('a glob lists only the keys that start as it does', async () => {
  const { plan, received } = await planner(bucketOf({ 'd298-a': 'STANDARD', 'd299-a': 'STANDARD' }));
  expect(await plan('s3://logs/d299-*')).toBe(1);
  expect(received.map(({ url }) => /prefix=([^&]*)/.exec(url)?.[1])).toEqual(['d299-']);
});

it('a role that is limited to a folder reads it without a final slash', async () => {
  const { plan } = await planner(bucketOf({ 'in/a': 'STANDARD', 'in/b': 'STANDARD' }, { granted: 'in/' }));
  expect(await plan('s3://logs/in')).toBe(2);
});

it('an archived object is refused before any task, unless it is restored or needs no restoring', async () => {
  const objects = { 'in/a': 'GLACIER_IR', 'in/b': 'GLACIER', 'in/c': 'DEEP_ARCHIVE' };
  const { plan } = await planner(bucketOf(objects, { restored: 'in/b' }));
  for (const path of ['in', 'in/c']) await expect(plan(`s3://logs/${path}`)).rejects.toThrow(/in\/c is archived/);
  expect(await plan('s3://logs/in/[ab]*')).toBe(2);
});

it('a wrong address fails within seconds, even if only tasks have tried it', async () => {
  const { settings, close } = await fakeServer(reply(200));
  close();
  const sc = await newContext({
    ...settings,
    backend: 'local',
    parallelism: 1,
    checkpointDir: 's3://kept/checkpoints',
  });
  await expect(sc.range(0, 1, 1, 1).checkpoint().count()).rejects.toThrow(/ECONNREFUSED.*`endpoint`/);
});
