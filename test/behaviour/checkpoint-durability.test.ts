import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Context } from 'lambda-rdd';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { CheckpointCatalog } from '../../src/storage/checkpoint/catalog.js';
import { takeInventory } from '../../src/storage/checkpoint/inventory.js';
import type { Manifest } from '../../src/storage/checkpoint/manifest.js';
import type { ObjectStore } from '../../src/storage/object-store.js';
import { createStore } from '../../src/storage/routing-store.js';
import { writeGeneration } from '../support/catalog-contract.js';
import { isLocal, tempDir, uniqueName, useContext } from '../support/context.js';
import { startDriver } from '../support/driver-script.js';

const sc = useContext();
let store: ObjectStore;
beforeAll(async () => {
  const { resolveTarget } = await import('../../src/driver/backends/lambda/target.js');
  store = createStore(isLocal ? {} : await resolveTarget({ backend: 'localstack' }));
});
afterAll(() => store.close());

const thirtyFrom = (first: number) => Array.from({ length: 30 }, (_, i) => first + i);

/** A checkpoint directory of the test's own, so that its sweeps touch no other's. */
function open() {
  const checkpointDir = isLocal ? tempDir() : `s3://test-data/${uniqueName()}`;
  const [name, scratchDir] = [uniqueName(), tempDir()];
  sc().setCheckpointDir(checkpointDir);
  const run = (settings: object) =>
    startDriver('checkpointer.mjs', {
      name,
      checkpointDir,
      parallelism: 1,
      ...(isLocal && { scratchDir }),
      ...settings,
    }).ended;
  return { name, checkpointDir, run, catalog: new CheckpointCatalog(store, checkpointDir) };
}

function warningsOf(context: Context) {
  const warnings: string[] = [];
  onTestFinished(context.on('warning', ({ message }) => warnings.push(message)));
  return warnings;
}

describe('a checkpoint', () => {
  it('is read by a second process after its input is deleted', async () => {
    const { name, run } = open();
    const input = join(tempDir(), 'input.txt');
    writeFileSync(input, thirtyFrom(5).join('\n'));
    expect(await run({ input })).toMatchObject({ code: 0 });
    rmSync(input);
    expect(await sc().checkpointFile(name).collect()).toEqual(thirtyFrom(5));
  });

  it('is the old or the new, whole, wherever its driver is killed, and leftovers are swept later', async () => {
    const { name, checkpointDir, run, catalog } = open();
    expect(await run({ first: 0, killAt: 1 })).toMatchObject({ signal: 'SIGKILL' });
    expect(await sc().listCheckpoints()).toEqual([]);
    await sc().range(0, 30).checkpoint({ name }).count();

    const outcomes = [];
    for (let killAt = 1, current = 0, killed = true; killed; killAt++) {
      const { signal, stderr } = await run({ first: killAt * 100, killAt });
      killed = signal === 'SIGKILL';
      const rows = await sc().checkpointFile<number>(name).collect();
      expect([thirtyFrom(current), thirtyFrom(killAt * 100)], stderr).toContainEqual(rows);
      outcomes.push(`${killed ? 'killed' : 'done'}:${rows[0] === current ? 'old' : 'new'}`);
      current = rows[0];
    }
    expect(outcomes.join(' ')).toMatch(/^(killed:old ){4,}(killed:new )+done:new$/);

    const generations = async () => [
      ...((await takeInventory(store, checkpointDir)).get(name)?.generations.keys() ?? []),
    ];
    expect(await generations()).toHaveLength(outcomes.length + 2);
    const later = new CheckpointCatalog(store, checkpointDir, { graceMs: -1000 });
    await later.commit(await writeGeneration(store, later, 'another', []));
    expect(await generations()).toEqual([(await catalog.read(name))?.generation]);
    expect(await sc().checkpointFile(name).count()).toBe(30);
  }, 180_000);

  it('is one whole checkpoint after two drivers race, and each reads its own rows', async () => {
    const { name, run } = open();
    const meetIn = tempDir();
    const results = await Promise.all([0, 100].map((first) => run({ first, meetIn })));
    expect(results).toMatchObject([
      { code: 0, lines: ['435'], stderr: '' },
      { code: 0, lines: ['3435'], stderr: '' },
    ]);
    expect([thirtyFrom(0), thirtyFrom(100)]).toContainEqual(await sc().checkpointFile(name).collect());
  });
});

describe('a part', () => {
  const ROWS = 80_000;
  const SUM = (ROWS * (ROWS - 1)) / 2;
  const flipped = (bytes: Buffer) =>
    Buffer.from(bytes).fill(bytes[bytes.length - 9] ^ 1, bytes.length - 9, bytes.length - 8);
  const damages: Record<string, (part: Buffer, other: Buffer) => Buffer | undefined> = {
    deleted: () => undefined,
    emptied: () => Buffer.alloc(0),
    'cut in a frame': (part) => part.subarray(0, -5),
    'cut between frames': (part) => part.subarray(0, part.readUInt32LE()),
    'altered by a bit': flipped,
    'given its frames in another order': (part) =>
      Buffer.concat([part.subarray(part.readUInt32LE()), part.subarray(0, part.readUInt32LE())]),
    'swapped for its neighbour': (_, other) => other,
  };

  it.each(Object.keys(damages))('that is %s is named, or recomputed where there is a lineage', async (damage) => {
    const { name, catalog } = open();
    const warnings = warningsOf(sc());
    const program = () =>
      sc()
        .range(0, ROWS, 1, 2)
        .map((n) => n + 0.5)
        .checkpoint({ name });
    await program().count();
    const { generation, parts } = (await catalog.read(name)) as Manifest;
    const [uri, otherUri] = parts.map(({ file }) => `${catalog.generationFolder(name, generation)}/${file}`);
    const damaged = damages[damage](await store.get(uri), await store.get(otherUri));
    await (damaged ? store.put(uri, damaged) : store.delete([uri]));

    const named = `${uri} is ${damaged ? 'damaged' : 'missing'}`;
    const alone = () => sc().checkpointFile<number>(name);
    await expect(alone().sum()).rejects.toThrow(named);
    await expect(alone().count()).rejects.toThrow(named);
    // An action that stops early may never meet the damage, but must not return any of it.
    expect([0.5, 'CheckpointError']).toContain(
      await alone()
        .first()
        .catch(({ name }) => name),
    );

    expect(await program().sum()).toBe(SUM + ROWS / 2);
    expect(warnings.join('\n')).toContain(named);
    expect(await alone().sum()).toBe(SUM + ROWS / 2);
  });
});

it('a part that goes missing before its commit is written again', async () => {
  const { name, catalog } = open();
  const marked = sc().range(0, 30, 1, 3).checkpoint({ name });
  const failing = marked.map((n) => {
    if (n === 29) throw new Error('no further');
    return n;
  });
  // The first partition is asked for alone, so its part is written before the job fails.
  await expect(failing.take(30)).rejects.toThrow('no further');
  await store.deleteFolder(catalog.uriOf(name));
  expect(await marked.take(0)).toEqual([]);
  expect(await sc().checkpointFile(name).collect()).toEqual(thirtyFrom(0));
});

it('a damaged manifest is named, and replaced by a program that has the lineage', async () => {
  const { name, catalog } = open();
  warningsOf(sc());
  const program = () => sc().range(0, 30).checkpoint({ name });
  await program().count();
  const uri = `${catalog.uriOf(name)}/rdd-manifest.json`;
  await store.put(uri, (await store.get(uri)).subarray(0, 100));
  await expect(sc().checkpointFile(name).count()).rejects.toThrow(`${uri} is damaged`);
  await program().count();
  expect(await sc().checkpointFile(name).collect()).toEqual(thirtyFrom(0));
});
