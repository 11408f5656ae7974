import { StorageLevel } from 'lambda-rdd';
import { expect, test } from 'vitest';
import { newContext } from '../support/context.js';

test("a Lambda's reader thread gives a large block and a large shuffle to mapPartitions", async () => {
  const sc = await newContext();
  const rows = sc.range(0, 30_000, 1, 1).map((n) => [n, `${n}`.padEnd(200, 'x')]);
  const stored = rows.persist(StorageLevel.DISK_ONLY);
  await stored.count();
  for (const rdd of [stored, stored.partitionBy(1)]) {
    const sums = rdd.mapPartitions((pairs) => {
      let sum = 0;
      for (const [n, text] of pairs) sum += n + text.length;
      return [sum];
    });
    expect(await sums.collect()).toEqual([15_000 * 29_999 + 200 * 30_000]);
  }
});
