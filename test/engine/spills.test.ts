import { expect, test } from 'vitest';
import { crampedContext } from '../support/context-on.js';
import { SPILLING_JOBS } from '../support/spilling-jobs.js';

test('each thing that can spill does, and gives the right rows', async () => {
  const sc = await crampedContext();
  for (const [name, [run, expected]] of Object.entries(SPILLING_JOBS)) {
    const before = sc.metrics().spilledBytes;
    expect(await run(sc), name).toEqual(expected);
    expect(sc.metrics().spilledBytes, name).toBeGreaterThan(before);
  }
});
