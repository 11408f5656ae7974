import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import { afterAll, describe, expect, it } from 'vitest';
import { CheckpointError, UsageError } from '../../src/errors.js';
import { CheckpointCatalog, checkCheckpointName } from '../../src/storage/checkpoint/catalog.js';
import { decodeManifest, encodeManifest } from '../../src/storage/checkpoint/manifest.js';
import { GRACE_MS } from '../../src/storage/checkpoint/sweep.js';
import { FolderStore } from '../../src/storage/folder-store.js';
import { catalogContract, writeGeneration } from '../support/catalog-contract.js';

const root = fs.mkdtempSync(join(tmpdir(), 'catalog-'));
afterAll(() => fs.rmSync(root, { recursive: true }));
const store = new FolderStore();

catalogContract('a folder', () => ({ store, root }));

describe('the grace period', () => {
  const longAgo = new Date(Date.now() - 3 * GRACE_MS);
  function open() {
    const dir = fs.mkdtempSync(join(root, 'dir-'));
    const catalog = new CheckpointCatalog(store, dir);
    const age = () => {
      for (const path of fs.readdirSync(dir, { recursive: true }))
        fs.utimesSync(join(dir, `${path}`), longAgo, longAgo);
    };
    return { dir, catalog, age, write: (name: string) => writeGeneration(store, catalog, name, ['x']) };
  }

  it('runs from when a generation was replaced, however old it is', async () => {
    const { catalog, age, write } = open();
    const old = await write('a');
    await catalog.commit(old);
    age();
    await catalog.commit(await write('a'));
    expect(fs.readdirSync(catalog.generationFolder('a', old.generation))).toContain('part-0');
  });

  it("runs from a slow writer's latest bytes, even in an unfinished part", async () => {
    const { catalog, age, write } = open();
    const folder = catalog.generationFolder('a', (await write('a')).generation);
    age();
    const writer = store.create(`${folder}/part-1`);
    await writer.write(Buffer.from('x'));
    await catalog.commit(await write('a'));
    await writer.commit();
    expect(fs.readdirSync(folder)).toEqual(['part-0', 'part-1']);
  });

  it('also ends for the drafts and empty folders of a killed writer', async () => {
    const { dir, catalog, age, write } = open();
    fs.mkdirSync(catalog.generationFolder('empty', catalog.newGeneration()), { recursive: true });
    const writer = store.create(`${catalog.generationFolder('draft', catalog.newGeneration())}/part-0`);
    await writer.write(Buffer.from('x'));
    age();
    await catalog.commit(await write('a'));
    expect(fs.readdirSync(dir)).toEqual(['a']);
    await writer.abort();
  });
});

describe('a manifest', () => {
  const part = { file: 'part-0', bytes: 10, rows: 2, checksum: 7 };
  const manifest = {
    name: 'a',
    generation: 'gen-20260102T030405Z-0123456789abcdef',
    createdAt: '2026-01-02T03:04:05.000Z',
    parts: [part],
  };

  it('is refused, or means the same, with any bit flipped or any end cut off', () => {
    const bytes = encodeManifest({ version: 2, checkpoint: manifest, condemned: [] });
    const variants = [...bytes.keys()].flatMap((at) => [
      bytes.subarray(0, at),
      ...[0, 1, 2, 3, 4, 5, 6, 7].map((bit) => Buffer.from(bytes).fill(bytes[at] ^ (1 << bit), at, at + 1)),
    ]);
    const outcomes = variants.map((variant) => {
      try {
        return JSON.stringify(decodeManifest(variant, 'uri').checkpoint);
      } catch (error) {
        return error instanceof CheckpointError ? 'refused' : error;
      }
    });
    expect(new Set(outcomes)).toEqual(new Set(['refused', JSON.stringify(manifest)]));
  });

  it.each([
    { generation: '../other' },
    { parts: [{ ...part, file: '../../secret' }] },
    { parts: [{ ...part, file: '..' }] },
    { parts: [{ ...part, rows: -1 }] },
    { parts: [{ ...part, file: 'other/part-0' }] },
    { reusable: [{ observed: {}, pieces: [{ ...part, file: '../secret' }] }] },
    { partsPerPartition: [2] },
    { parts: [null] },
    { partitioner: { kind: 'code' } },
  ])('is refused with %j, even under a right checksum', (change) => {
    const checkpoint = { ...manifest, ...change };
    const file = {
      format: 'lambda-rdd checkpoint',
      version: 1,
      checksum: crc32(JSON.stringify(checkpoint)),
      checkpoint,
    };
    expect(() => decodeManifest(Buffer.from(JSON.stringify(file)), 'uri')).toThrow(/uri is damaged: its .* not valid/);
  });
});

describe('a name', () => {
  const refused = [
    '',
    '.',
    '..',
    '../a',
    'a/b',
    '/a',
    'a\\b',
    'C:a',
    '.a',
    'a ',
    'a\0',
    'a\n',
    '\ud800',
    'é'.repeat(101),
    7,
  ];
  it.each(refused)('cannot be %j', (name) => expect(() => checkCheckpointName(name)).toThrow(UsageError));
  it.each(['a', 'v1.2_final-3', 'day=2026-01-02', '词频 😀'])('can be %j', (name) => {
    expect(new CheckpointCatalog(store, 's3://bucket/dir/').uriOf(name)).toBe(`s3://bucket/dir/${name}`);
  });
});
