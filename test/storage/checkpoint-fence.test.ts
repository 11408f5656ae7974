import fs from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { CheckpointCatalog, LostPartsError } from '../../src/storage/checkpoint/catalog.js';
import { decodeManifest, pathsIn } from '../../src/storage/checkpoint/manifest.js';
import { GRACE_MS } from '../../src/storage/checkpoint/sweep.js';
import { FolderStore } from '../../src/storage/folder-store.js';
import { seededRandom } from '../../src/values/random.js';
import { MemoryBucket } from '../files/memory-bucket.js';
import { writeGeneration } from '../support/catalog-contract.js';
import { tempDir } from '../support/context.js';

const DIR = 's3://bucket/checkpoints';
const MANIFEST = `${DIR}/a/rdd-manifest.json`;

/** Three drivers commit, adopt old blocks, sweep and delete. Any request may wait for days while the others go on. */
async function race(seed: number) {
  const random = seededRandom(seed);
  let now = 0;
  const bucket = new MemoryBucket(() => now);
  const waiting: { turn: number; go: () => void }[] = [];
  const counts = { commits: 0, refusals: 0, lost: new Set<string>() };
  const network = async (_, act) => {
    await new Promise<void>((go) => waiting.push({ turn: turn + (random() < 0.1 ? 60 * random() : random()), go }));
    const result = act();
    const manifest = bucket.objects.get(MANIFEST);
    const paths = manifest ? [...pathsIn(decodeManifest(manifest.bytes, MANIFEST).checkpoint)] : [];
    for (const path of paths) if (!bucket.objects.has(`${DIR}/a/${path}`)) counts.lost.add(path);
    return result;
  };
  async function drive() {
    const store = bucket.storeOver(network);
    for (let round = 0; round < 4; round++) {
      const catalog = new CheckpointCatalog(store, DIR);
      if (random() < 0.15) await catalog.delete('a');
      const name = random() < 0.3 ? 'sweeper' : 'a';
      const blocks = [...bucket.objects.keys()].filter((uri) => uri.startsWith(`${DIR}/${name}/`) && /part-/.test(uri));
      const manifest = await writeGeneration(store, catalog, name, ['x']);
      const adopted = blocks.filter(() => random() < 0.4).map((uri) => uri.split('/').slice(-2).join('/'));
      const parts = [...manifest.parts, ...adopted.map((file) => ({ ...manifest.parts[0], file }))];
      await catalog.commit({ ...manifest, parts }).then(
        () => counts.commits++,
        (error) => (error instanceof LostPartsError ? counts.refusals++ : Promise.reject(error)),
      );
    }
  }
  let turn = 0;
  const running = Promise.all([drive(), drive(), drive()]);
  for (await new Promise(setImmediate); waiting.length > 0; await new Promise(setImmediate)) {
    const next = waiting.sort((a, b) => b.turn - a.turn).pop();
    turn = next.turn;
    now += random() < 0.15 ? 2 * GRACE_MS : 1;
    next.go();
  }
  await running;
  return counts;
}

test('a committed checkpoint keeps every block, however drivers pause', async () => {
  const total = { commits: 0, refusals: 0 };
  for (let seed = 0; seed < Number(process.env.FENCE_SEEDS ?? 40); seed++) {
    const { commits, refusals, lost } = await race(seed);
    expect([...lost], `seed ${seed}`).toEqual([]);
    total.commits += commits;
    total.refusals += refusals;
  }
  expect(Math.min(total.commits, total.refusals)).toBeGreaterThan(20);
});

test.each([-3, 3])(
  "in a folder, a clock that is off by %i days makes no sweep take a live writer's parts",
  async (days) => {
    const [store, dir] = [new FolderStore(), tempDir()];
    const skewed = async <T>(isSkewed: boolean, work: () => Promise<T>) => {
      if (isSkewed) vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + days * GRACE_MS });
      return work().finally(() => vi.useRealTimers());
    };
    onTestFinished(() => void vi.useRealTimers());
    const [writer, sweeper] = [new CheckpointCatalog(store, dir), new CheckpointCatalog(store, dir)];
    const live = await skewed(days < 0, () => writeGeneration(store, writer, 'a', ['x']));
    await skewed(days > 0, async () => sweeper.commit(await writeGeneration(store, sweeper, 'a', ['y'])));
    expect(fs.readdirSync(join(dir, 'a', live.generation))).toEqual(['part-0']);
  },
);
