import { randomBytes, randomUUID } from 'node:crypto';
import { beforeEach, describe, expect, it } from 'vitest';
import { ObjectMissingError, type ObjectStore, VersionConflictError } from '../../src/storage/object-store.js';

export interface StoreUnderTest {
  store: ObjectStore;
  /** A folder or prefix that the tests may fill, with no slash at its end. */
  root: string;
}

async function all<T>(items: AsyncIterable<T>): Promise<T[]> {
  const found: T[] = [];
  for await (const item of items) found.push(item);
  return found;
}

/** What the engine relies on in any ObjectStore. `open` runs before each test, which works in a folder of its own. */
export function storeContract(title: string, open: () => StoreUnderTest | Promise<StoreUnderTest>): void {
  describe(`${title} keeps the store's contract`, () => {
    let store: ObjectStore;
    let root: string;
    beforeEach(async () => {
      const opened = await open();
      store = opened.store;
      root = `${opened.root}/${randomUUID()}`;
    });
    const put = (name: string, content: string, options?: object) =>
      store.put(`${root}/${name}`, Buffer.from(content), options);
    const text = async (name: string, options?: object) => String(await store.get(`${root}/${name}`, options));
    const streamed = async (name: string, options?: object) =>
      Buffer.concat(await all(store.stream(`${root}/${name}`, options)));
    const version = async (name: string) => (await store.stat(`${root}/${name}`))?.version;
    const listed = async (folder = root) =>
      (await all(store.list(folder))).map(({ uri }) => uri.slice(root.length + 1)).sort();

    it('gives back what was put, at any depth, and replaces it', async () => {
      await put('a/b/c', 'first and longer');
      await put('a/b/c', 'second', { durable: true });
      await put('empty', '');
      await store.put(`${root}/view`, new Uint8Array([0, 104, 105, 0]).subarray(1, 3));
      expect([await text('a/b/c'), await text('empty'), await text('view')]).toEqual(['second', '', 'hi']);
      expect(await streamed('empty')).toHaveLength(0);
    });

    it('takes names as they are', async () => {
      const names = ['100% sure', 'a+b=c&d', 'what?#', '%2F', '日本語 é'];
      for (const name of names) await put(name, name);
      expect(await listed()).toEqual(names.toSorted());
      for (const name of names) expect(await text(name)).toBe(name);
    });

    it.each([
      [0, 10, '0123456789'],
      [2, 5, '234'],
      [9, 10, '9'],
      [7, 99, '789'],
      [4, 4, ''],
      [0, 0, ''],
      [10, 12, ''],
      [50, 60, ''],
    ])('reads the range %i to %i', async (start, end, expected) => {
      await put('digits', '0123456789');
      expect(await text('digits', { range: { start, end } })).toBe(expected);
      expect(String(await streamed('digits', { range: { start, end } }))).toBe(expected);
    });

    it('says that an absent object is missing, and a folder is no object', async () => {
      await put('folder/file', 'x');
      for (const name of ['absent', 'absent/below', 'folder', 'folder/file/below']) {
        await expect(text(name)).rejects.toBeInstanceOf(ObjectMissingError);
        await expect(streamed(name)).rejects.toMatchObject({ name: 'ObjectMissingError', uri: `${root}/${name}` });
        expect(await store.stat(`${root}/${name}`)).toBeUndefined();
      }
    });

    it('describes an object alike in stat and list', async () => {
      await put('file', 'four');
      const info = await store.stat(`${root}/file`);
      expect(info).toMatchObject({ uri: `${root}/file`, size: 4 });
      expect(Math.abs(Date.now() - Number(info?.modifiedMs))).toBeLessThan(600_000);
      expect(await all(store.list(root))).toMatchObject([{ uri: info?.uri, size: 4, version: info?.version }]);
    });

    it('gives each content a new version, and reads only the version asked for', async () => {
      const versions: unknown[] = [];
      for (let i = 0; i < 10; i++) {
        await put('file', `v${i}`);
        versions.push(await version('file'));
      }
      expect(new Set(versions).size).toBe(10);
      expect(await text('file', { version: versions[9] })).toBe('v9');
      await expect(text('file', { version: versions[7] })).rejects.toBeInstanceOf(VersionConflictError);
      await expect(streamed('file', { version: versions[7] })).rejects.toBeInstanceOf(VersionConflictError);
    });

    it('compares and swaps', async () => {
      await put('file', 'one', { ifVersion: null });
      await expect(put('file', 'two', { ifVersion: null })).rejects.toBeInstanceOf(VersionConflictError);
      const first = await version('file');
      await put('file', 'three', { ifVersion: first, durable: true });
      await expect(put('file', 'four', { ifVersion: first })).rejects.toBeInstanceOf(VersionConflictError);
      await expect(put('absent', 'five', { ifVersion: first })).rejects.toBeInstanceOf(VersionConflictError);
      expect([await text('file'), await listed()]).toEqual(['three', ['file']]);
    });

    it('lets one of racing swaps through', async () => {
      await put('file', 'start');
      const ifVersion = await version('file');
      const results = await Promise.allSettled(['0', '1', '2', '3'].map((n) => put('file', n, { ifVersion })));
      const winners = results.flatMap(({ status }, n) => (status === 'fulfilled' ? [String(n)] : []));
      expect(winners).toEqual([await text('file')]);
    });

    it('shows nothing of a write until it is committed', async () => {
      await put('old', 'old');
      const writers = ['old', 'new', 'dropped'].map((name) => store.create(`${root}/${name}`));
      for (const writer of writers) await writer.write(Buffer.from('written'));
      expect([await listed(), await text('old')]).toEqual([['old'], 'old']);
      await Promise.all([writers[0].commit(), writers[1].commit(), writers[2].abort()]);
      await store.create(`${root}/empty`, { durable: true }).commit();
      await store.create(`${root}/untouched`).abort();
      expect([await listed(), await text('old'), await text('empty')]).toEqual([
        ['empty', 'new', 'old'],
        'written',
        '',
      ]);
    });

    it('writes and streams a large object, in chunks that may be kept', async () => {
      const bytes = randomBytes(18_000_001);
      const writer = store.create(`${root}/large`);
      for (let at = 0; at < bytes.length; at += 700_000)
        await writer.write(Buffer.from(bytes.subarray(at, at + 700_000)));
      await writer.commit();
      expect((await streamed('large')).equals(bytes)).toBe(true);
      const range = { start: 65_535, end: 9_000_003 };
      expect((await streamed('large', { range })).equals(bytes.subarray(range.start, range.end))).toBe(true);
    });

    it('lists and deletes a folder, not its namesakes', async () => {
      for (const name of ['in/a', 'in/deep/er/b', 'in/.hidden', 'inside', 'in2/c']) await put(name, 'x');
      expect(await listed(`${root}/in`)).toEqual(['in/.hidden', 'in/a', 'in/deep/er/b']);
      expect([await listed(`${root}/absent`), await listed(`${root}/inside`)]).toEqual([[], []]);
      for (const name of ['in', 'absent', 'inside']) await store.deleteFolder(`${root}/${name}`);
      expect(await listed()).toEqual(['in2/c', 'inside']);
    });

    it('deletes objects, absent ones included', async () => {
      for (const name of ['a', 'b', 'folder/c']) await put(name, 'x');
      await store.delete([]);
      await store.delete(['a', 'absent', 'folder'].map((name) => `${root}/${name}`));
      expect(await listed()).toEqual(['b', 'folder/c']);
    });

    it('counts its requests', async () => {
      const before = { ...store.requests };
      await put('file', 'x');
      await text('file');
      await listed();
      await store.delete([`${root}/file`]);
      for (const kind of ['get', 'put', 'list', 'delete'] as const) {
        expect(store.requests[kind]).toBeGreaterThan(before[kind]);
      }
    });
  });
}
