import { expect, test } from 'vitest';
import { contextOn } from '../support/context-on.js';
import { backendOf, done, replyOf, rowsOf } from '../support/made-up-replies.js';
import { VirtualClock } from '../support/virtual-clock.js';

const TASK_MS = 1000;

/** 128 tasks may run at once. `fits` says whether a slot takes a partition. */
function stackWith(slots: number, fits: (partition: number) => boolean, slotsOnDemand = false) {
  const clock = new VirtualClock();
  const started = new Set<number | undefined>();
  async function invoke({ plan, partition }, { slot }) {
    const coldStart = !started.has(slot);
    started.add(slot);
    await clock.sleep(plan.length > 0 ? TASK_MS : 0);
    const memoryBytes = fits(partition) ? 8 : undefined;
    const kept = plan.flatMap(({ kind }, node) => (kind === 'keep' ? [{ node, rows: 1, memoryBytes }] : []));
    return replyOf(done(rowsOf([1]), kept), { coldStart });
  }
  const sc = contextOn(backendOf({ slots, slotsOnDemand, elastic: true, invoke }, 128), { speculation: false }, clock);
  const cached = () => sc.range(0, 128, 1, 128).cache();
  /** How many tasks long a count of the RDD is. */
  async function waves(rdd): Promise<number> {
    const start = clock.now();
    expect(await clock.run(rdd.count())).toBe(128);
    return (clock.now() - start) / TASK_MS;
  }
  return { sc, clock, cached, waves };
}

test('blocks that do not fit leave their tasks free to run anywhere', async () => {
  const { sc, cached, waves } = stackWith(4, () => false);
  const rdd = cached();
  expect([await waves(rdd), await waves(rdd)]).toEqual([3, 1]);
  expect(sc.metrics().advice[0].message).toMatch(/128 of 128 partitions found no room/);
});

test('only the blocks that fit queue for their slots, and one large block does not close its slot', async () => {
  const { sc, cached, waves } = stackWith(4, (partition) => partition > 0 && partition < 16);
  const rdd = cached();
  expect([await waves(rdd), await waves(rdd)]).toEqual([7, 4]);
  expect(sc.metrics().cache.hits).toBe(15);
});

test('a full slot is tried again once another RDD has left it', async () => {
  let hasRoom = true;
  const { sc, clock, cached, waves } = stackWith(4, () => hasRoom);
  const [first, second] = [cached(), cached()];
  await waves(first);
  hasRoom = false;
  await waves(second);
  await clock.run(first.unpersist());
  hasRoom = true;
  await waves(second);
  await waves(second);
  expect(sc.metrics().cache.hits).toBe(128);
});

test('the advice says when slots limited a stage, and by how long', async () => {
  const { sc, cached, waves } = stackWith(4, () => true);
  const rdd = cached();
  expect([await waves(rdd), await waves(rdd)]).toEqual([32, 32]);
  expect(sc.metrics().advice).toMatchObject([
    {
      kind: 'too-few-slots',
      rddId: rdd.id,
      savedMs: 62 * TASK_MS,
      message: expect.stringMatching(/4 slots.*parallelism is 128.*cost up to .*'on-demand'/),
    },
  ]);
});

test('on-demand slots are as many as the tasks, and each start is billed', async () => {
  const [fixed, onDemand] = [stackWith(128, () => true), stackWith(128, () => true, true)];
  for (const { sc, cached, waves } of [fixed, onDemand]) {
    const rdd = cached();
    expect([await waves(rdd), await waves(rdd), await waves(sc.range(0, 128, 1, 128))]).toEqual([1, 1, 1]);
    expect(sc.metrics().advice).toEqual([]);
  }
  const fee = onDemand.sc.metrics().costUsd - fixed.sc.metrics().costUsd;
  expect(fee).toBeCloseTo(128 * (1769 / 1024) * 0.000167, 9);
});
