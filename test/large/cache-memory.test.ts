import { appendFileSync } from 'node:fs';
import { StorageLevel } from 'lambda-rdd';
import { expect, test } from 'vitest';
import { newContext, tally } from '../support/context.js';

const [MEMORY_MB, CACHE_MB, PARTITIONS] = [256, 76, 12];
const ROW_BYTES = 1024;
const ROWS = (3 * CACHE_MB * 2 ** 20) / ROW_BYTES;

test.each(['MEMORY_ONLY', 'MEMORY_ONLY_SER'])(
  'with three times its cache in %s, a container hits what fits and stays within its memory',
  async (level) => {
    const sc = await newContext({ parallelism: 1, memoryMb: MEMORY_MB, cacheMb: CACHE_MB, maxAttempts: 1 });
    const { file, take } = tally();
    const kept = sc
      .range(0, ROWS, 1, PARTITIONS)
      .mapPartitions((rows) => (appendFileSync(file, 'x\n'), rows))
      .map((n) => `${n}`.padEnd(ROW_BYTES))
      .persist(StorageLevel[level]);
    const peak = sc.accumulator(0, Math.max);
    const numbers = kept.map(Number).map((n) => {
      if (n % 1024 === 0) peak.add(process.memoryUsage.rss());
      return n;
    });
    const computed = [];
    for (let scan = 0; scan < 3; scan++) {
      expect(await numbers.sum()).toBe((ROWS * (ROWS - 1)) / 2);
      computed.push(take().length);
    }
    // A third of the rows' own bytes is four blocks, which leaves no room for the fourth's offsets.
    expect(computed).toEqual([PARTITIONS, PARTITIONS - 3, PARTITIONS - 3]);
    expect(peak.value / 2 ** 20).toBeGreaterThan(CACHE_MB / 2);
    expect(peak.value / 2 ** 20).toBeLessThan(MEMORY_MB);
  },
);
