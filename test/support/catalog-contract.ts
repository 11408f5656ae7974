import { randomUUID } from 'node:crypto';
import { crc32 } from 'node:zlib';
import { beforeEach, describe, expect, it } from 'vitest';
import { CheckpointCatalog } from '../../src/storage/checkpoint/catalog.js';
import type { Manifest } from '../../src/storage/checkpoint/manifest.js';
import { GRACE_MS } from '../../src/storage/checkpoint/sweep.js';
import { type ObjectStore, VersionConflictError } from '../../src/storage/object-store.js';
import type { StoreUnderTest } from './store-contract.js';

/** Writes a generation as tasks would, a part for each text, and gives the manifest that would commit it. */
export async function writeGeneration(store: ObjectStore, catalog: CheckpointCatalog, name: string, texts: string[]) {
  const generation = catalog.newGeneration();
  const parts = texts.map((text, i) => ({ file: `part-${i}`, bytes: text.length, rows: 1, checksum: crc32(text) }));
  for (const [i, { file }] of parts.entries()) {
    await store.put(`${catalog.generationFolder(name, generation)}/${file}`, Buffer.from(texts[i]));
  }
  return { name, generation, createdAt: '2026-01-02T03:04:05.000Z', parts } satisfies Manifest;
}

/** How checkpoints are committed, listed and swept, which is the same over any store. */
export function catalogContract(title: string, open: () => StoreUnderTest | Promise<StoreUnderTest>): void {
  describe(`the checkpoint catalog on ${title}`, () => {
    let store: ObjectStore;
    let dir: string;
    let catalog: CheckpointCatalog;
    beforeEach(async () => {
      const opened = await open();
      store = opened.store;
      dir = `${opened.root}/${randomUUID()}`;
      catalog = new CheckpointCatalog(store, dir);
    });
    const write = (name: string, ...texts: string[]) => writeGeneration(store, catalog, name, texts);
    const save = async (name: string, ...texts: string[]) => {
      const manifest = await write(name, ...texts);
      await catalog.commit(manifest);
      return manifest;
    };
    const folderOf = ({ name, generation }: Manifest) => catalog.generationFolder(name, generation);
    const holds = async (manifest: Manifest, file = 'part-0') => !!(await store.stat(`${folderOf(manifest)}/${file}`));
    const sweepAfter = async (ms: number) =>
      new CheckpointCatalog(store, dir, { graceMs: GRACE_MS - ms }).commit(await write('sweeper', 'x'));
    const manifestUri = (name: string) => `${dir}/${name}/rdd-manifest.json`;
    const withPut = (put: ObjectStore['put']) =>
      new Proxy(store, { get: (target, key) => (key === 'put' ? put : Reflect.get(target, key).bind(target)) });

    it('has no checkpoint until its manifest is committed', async () => {
      const manifest = { ...(await write('wörter 1', 'ab', 'cde')), partitioner: { kind: 'hash' } } as const;
      expect([await catalog.read('wörter 1'), await catalog.list()]).toEqual([undefined, []]);
      await catalog.commit(manifest);
      await save('empty');
      expect(await catalog.read('wörter 1')).toEqual(manifest);
      const createdAt = new Date(manifest.createdAt);
      expect(await catalog.list()).toEqual([
        { name: 'empty', uri: `${dir}/empty`, createdAt, partitions: 0, rows: 0, bytes: 0 },
        { name: 'wörter 1', uri: `${dir}/wörter 1`, createdAt, partitions: 2, rows: 2, bytes: 5 },
      ]);
    });

    it('never commits a generation that lacks a part', async () => {
      const old = await save('a', 'old');
      const next = await write('a', 'x', 'y');
      await store.delete([`${folderOf(next)}/part-1`]);
      await expect(catalog.commit(next)).rejects.toThrow(/part-1 went missing/);
      expect(await catalog.read('a')).toEqual(old);
    });

    it('sweeps replaced and abandoned generations only after the grace period', async () => {
      const all = [await save('a', 'old'), await save('a', 'new'), await write('a', 'x'), await write('never', 'x')];
      await store.put(`${dir}/a/notes/mine.txt`, Buffer.from('not ours'));
      await sweepAfter(GRACE_MS - 600_000);
      expect(await Promise.all(all.map((manifest) => holds(manifest)))).toEqual([true, true, true, true]);
      await sweepAfter(GRACE_MS + 600_000);
      expect(await Promise.all(all.map((manifest) => holds(manifest)))).toEqual([false, true, false, false]);
      expect(await store.stat(`${dir}/a/notes/mine.txt`)).toBeDefined();
    });

    it("sweeps losing attempts' files: at once at the commit, and later if they land late", async () => {
      const manifest = await write('a', 'winner');
      await store.put(`${folderOf(manifest)}/loser`, Buffer.from('x'));
      await catalog.commit(manifest);
      await store.put(`${folderOf(manifest)}/late`, Buffer.from('x'));
      await sweepAfter(0);
      expect([await holds(manifest, 'loser'), await holds(manifest, 'late')]).toEqual([false, true]);
      await sweepAfter(2 * GRACE_MS);
      expect([await holds(manifest), await holds(manifest, 'late')]).toEqual([true, false]);
    });

    it('leaves one whole checkpoint after a race, and the losers their parts', async () => {
      const manifests = await Promise.all(['0', '1', '2', '3'].map((text) => write('a', text, text)));
      await Promise.all(manifests.map((manifest) => new CheckpointCatalog(store, dir).commit(manifest)));
      expect(manifests).toContainEqual(await catalog.read('a'));
      for (const manifest of manifests) expect(await holds(manifest, 'part-1')).toBe(true);
    });

    it('takes a conflict with its own write for success', async () => {
      const echoing = withPut(async (uri, bytes, options) => {
        await store.put(uri, bytes, options);
        throw new VersionConflictError(uri);
      });
      const manifest = await write('a', 'x');
      await new CheckpointCatalog(echoing, dir).commit(manifest);
      expect(await catalog.read('a')).toEqual(manifest);
    });

    it('abandons a generation only if it can never have readers', async () => {
      const [replaced, current] = [await save('a', 'x'), await save('a', 'y')];
      const [unsure, failed] = [await write('b', 'x'), await write('a', 'z')];
      const cutOff = new CheckpointCatalog(
        withPut(() => Promise.reject(new Error('no answer'))),
        dir,
      );
      await expect(cutOff.commit(unsure)).rejects.toThrow('no answer');
      const all = [replaced, current, unsure, failed];
      for (const { name, generation } of all) await cutOff.abandon(name, generation);
      expect(await Promise.all(all.map((manifest) => holds(manifest)))).toEqual([true, true, true, false]);
    });

    it('repairs the current generation and no other', async () => {
      const first = await save('a', 'x');
      const repaired = { ...first, parts: [{ ...first.parts[0], file: 'part-0-again' }] };
      await expect(catalog.repair(repaired)).rejects.toThrow(/part-0-again went missing/);
      await store.put(`${folderOf(first)}/part-0-again`, Buffer.from('x'));
      await catalog.repair(repaired);
      expect(await catalog.read('a')).toEqual(repaired);
      const second = await save('a', 'y');
      await catalog.repair(repaired);
      expect(await catalog.read('a')).toEqual(second);
      await catalog.delete('a');
      await catalog.repair(second);
      expect(await catalog.read('a')).toBeUndefined();
    });

    it("deletes a checkpoint, but not a live writer's parts", async () => {
      const all = [await save('a', 'old'), await save('a', 'new'), await write('a', 'next'), await save('ab', 'x')];
      expect([await catalog.delete('a'), await catalog.delete('a')]).toEqual([true, false]);
      expect(await Promise.all(all.map((manifest) => holds(manifest)))).toEqual([false, false, true, true]);
    });

    it('names a damaged manifest, sweeps nothing under it, and lets it be replaced', async () => {
      const old = await save('a', 'x');
      await store.put(manifestUri('a'), Buffer.from('{"format": "lambda'));
      await expect(catalog.read('a')).rejects.toThrow(`${manifestUri('a')} is damaged`);
      await sweepAfter(2 * GRACE_MS);
      const warnings: string[] = [];
      const listed = await new CheckpointCatalog(store, dir, { warn: (text) => warnings.push(text) }).list();
      expect([listed.map(({ name }) => name), warnings]).toEqual([['sweeper'], [expect.stringMatching(/damaged/)]]);
      expect([await save('a', 'y'), true]).toEqual([await catalog.read('a'), await holds(old)]);
    });

    it('neither reads, replaces nor deletes a newer format', async () => {
      await store.put(manifestUri('a'), Buffer.from('{"format": "lambda-rdd checkpoint", "version": 3}'));
      for (const use of [() => catalog.read('a'), () => save('a', 'x'), () => catalog.delete('a')]) {
        await expect(use()).rejects.toThrow(/format version 3, which is newer.*Upgrade/);
      }
    });
  });
}
