import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { beginSave } from '../../src/driver/files/save.js';
import { StorageError } from '../../src/errors.js';
import { openPartWriter } from '../../src/formats/part-writer.js';
import { fileOf, folderOf, freshPath, harness, read, save } from './harness.js';
import { MemoryBucket } from './memory-bucket.js';

const disk = vi.hoisted(() => ({ refusedTarget: '' }));

vi.mock('node:fs/promises', async (original) => {
  const real = await original<typeof import('node:fs/promises')>();
  async function rename(from: string, to: string) {
    if (to !== disk.refusedTarget) return real.rename(from, to);
    disk.refusedTarget = '';
    throw Object.assign(new Error('Full.'), { code: 'ENOSPC' });
  }
  return { ...real, rename };
});

const OLD = [['old 0'], ['old 1'], ['old 2']];
const NEW = [['new 0'], ['new 1']];
const overwrite = { overwrite: true };

/** `fails` decides, by its number, whether a request that changes the bucket is refused. */
function bucket() {
  const control = { changes: 0, fails: (_: number) => false };
  const store = new MemoryBucket().storeOver(async (operation, act) => {
    const isChange = !/^(Head|Get|List)/.test(operation);
    if (isChange && control.fails(control.changes++)) throw new StorageError('The bucket is down.');
    return act();
  });
  return { control, ...harness({ store }) };
}

describe('a save', () => {
  test('leaves its parts and _SUCCESS, and nothing else', async () => {
    const path = await save('jsonLines', [[1], []], { compression: 'gzip' });
    expect(readdirSync(path)).toEqual(['_SUCCESS', 'part-00000.jsonl.gz', 'part-00001.jsonl.gz']);
    expect(await read('textFile', await save('text', []))).toEqual([]);
  });

  test('refuses a path that holds data, before any task and again at the end', async () => {
    const { env, writePart } = harness();
    const path = freshPath();
    const slow = await beginSave('text', path, undefined, env);
    await save('text', OLD, undefined, path);
    await expect(beginSave('text', path, undefined, env)).rejects.toThrow(/holds data.*overwrite: true/);
    await expect(slow.commit([await writePart(slow.partSpec(0, 'a'), ['late'])])).rejects.toThrow(/holds data/);
    expect(readdirSync(path)).toEqual(['_SUCCESS', 'part-00000', 'part-00001', 'part-00002']);
    expect(await read('textFile', path)).toEqual(OLD.flat());
  });

  test('never replaces a file, the working directory or a bucket', async () => {
    const { env } = harness();
    await expect(beginSave('text', fileOf('a'), overwrite, env)).rejects.toThrow(/is a file/);
    await expect(beginSave('text', '.', overwrite, env)).rejects.toThrow(/working or home/);
    const remote = bucket();
    await remote.save('text', OLD, undefined, 's3://b/data');
    await expect(beginSave('text', 's3://b/', overwrite, remote.env)).rejects.toThrow(/whole bucket/);
  });

  test('takes only the winning attempts, whenever the others end', async () => {
    const { env, task, writePart } = harness();
    const path = freshPath();
    const saving = await beginSave('text', path, undefined, env);
    await writePart(saving.partSpec(0, 'lost'), ['lost']);
    const winner = await writePart(saving.partSpec(0, 'won'), ['won']);
    const late = await openPartWriter(saving.partSpec(0, 'late'), task);
    await expect(read('textFile', path)).rejects.toThrow(/No file matches/);
    await saving.commit([winner]);
    late.push('late');
    await late.finish();
    for (const pattern of ['', '*', '**']) expect(await read('textFile', join(path, pattern))).toEqual(['won']);
  });

  test('that fails leaves the old data, and blocks nothing', async () => {
    const path = freshPath();
    await expect(save('jsonLines', [[1], [Number.NaN]], undefined, path)).rejects.toThrow(/NaN/);
    expect(existsSync(path)).toBe(false);
    await save('text', OLD, undefined, path);
    await expect(save('jsonLines', [[1], [Number.NaN]], overwrite, path)).rejects.toThrow(/NaN/);
    expect(await read('textFile', path)).toEqual(OLD.flat());
    await save('text', NEW, overwrite, path);
    expect(readdirSync(path)).toEqual(['_SUCCESS', 'part-00000', 'part-00001']);
  });

  test('replaces a link, not what it leads to', async () => {
    const [outside, path] = [folderOf({ kept: 'kept' }), freshPath()];
    mkdirSync(path);
    symlinkSync(outside, join(path, 'link'));
    await save('text', NEW, overwrite, path);
    expect(await read('textFile', [outside, path])).toEqual(['kept', ...NEW.flat()]);
  });

  test('racing another gives one whole result', async () => {
    const path = freshPath();
    const outcomes = await Promise.allSettled([OLD, NEW].map((rows) => save('text', rows, overwrite, path)));
    const winners = [OLD, NEW].filter((_, i) => outcomes[i].status === 'fulfilled').map((rows) => rows.flat());
    expect(winners).toContainEqual(await read('textFile', path));
  });

  test('from remote tasks to a local path is brought home', async () => {
    const remote = harness({ remote: true });
    const path = await remote.save('csv', [[{ a: 1 }], []]);
    expect(readFileSync(join(path, 'part-00001.csv'), 'utf8')).toBe('a\n');
    expect(readdirSync(join(remote.env.root, 'outputs'))).toEqual([]);
  });

  test('spills to disk, not memory, while its store is behind', async () => {
    const { env, task } = harness();
    const path = freshPath();
    const saving = await beginSave('text', path, undefined, env);
    const writer = await openPartWriter(saving.partSpec(0, 'a'), task);
    const line = 'x'.repeat(9999);
    for (let row = 0; row < 2000; row++) writer.push(line);
    expect(readdirSync(task.tempDir)).toHaveLength(1);
    await saving.commit([await writer.finish()]);
    expect(readdirSync(task.tempDir)).toEqual([]);
    expect(readFileSync(join(path, 'part-00000')).equals(Buffer.from(`${line}\n`.repeat(2000)))).toBe(true);
  });
});

describe('a commit that fails at any step', () => {
  test('on disk puts the old data back', async () => {
    for (const failing of ['part-00001', '_SUCCESS']) {
      const path = await save('text', OLD);
      disk.refusedTarget = join(path, failing);
      await expect(save('text', NEW, overwrite, path)).rejects.toThrow('the disk is full');
      expect(readdirSync(path)).toEqual(['_SUCCESS', 'part-00000', 'part-00001', 'part-00002']);
      expect(await read('textFile', path)).toEqual(OLD.flat());
    }
  });

  test.each([
    ['once', (step: number, at: number) => step === at],
    ['for good, as if the driver were killed', (step: number, at: number) => step >= at],
  ])('in a bucket, %s, loses nothing and mixes nothing', async (_, fails) => {
    const seen = new Set<string>();
    for (let at = 0, reached = true; reached; at++) {
      const { control, save: saveThere, read: readThere, env } = bucket();
      const path = await saveThere('text', OLD, undefined, 's3://b/out');
      Object.assign(control, { changes: 0, fails: (step: number) => fails(step, at) });
      const saved = await saveThere('text', NEW, overwrite, path).then(Boolean, () => false);
      reached = control.changes > at;
      control.fails = () => false;
      const expected = (saved ? NEW : OLD).flat();
      const outcome = await readThere('textFile', path).catch((error) => error.message);
      if (typeof outcome === 'string') expect(outcome).toMatch(/is unfinished/);
      else expect(outcome).toEqual(expected);
      seen.add(saved ? 'new' : typeof outcome === 'string' ? 'unfinished' : 'old');
      await (await beginSave('text', path, overwrite, env)).abort();
      expect(await readThere('textFile', path)).toEqual(expected);
      await saveThere('text', [['last']], overwrite, path);
      expect(await readThere('textFile', path)).toEqual(['last']);
    }
    expect([...seen]).toEqual(expect.arrayContaining(['old', 'new']));
  });

  test('on another machine is undone once its journal falls silent', async () => {
    const journal = { version: 1, saveId: 'id', host: 'elsewhere', pid: 1, added: ['part-00001'] };
    const path = folderOf({
      _COMMITTING: JSON.stringify(journal),
      'part-00000': 'new',
      'part-00001': 'new',
      '_temporary/id/old/part-00000': 'old',
    });
    await expect(read('textFile', join(path, 'part-*'))).rejects.toThrow(/is unfinished/);
    utimesSync(join(path, '_COMMITTING'), 0, 0);
    await expect(save('text', NEW, undefined, path)).rejects.toThrow(/holds data/);
    expect(await read('textFile', path)).toEqual(['old']);
  });
});
