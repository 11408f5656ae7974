import { expect, test } from 'vitest';
import { runTrials, seeds } from '../fuzz/run-trials.js';
import { newContext } from '../support/context.js';

const heavy = seeds(1, 6);

test('random pipelines over heavy records finish in the smallest containers', {
  timeout: 600_000 + heavy.length * 30_000,
}, async () => {
  const sc = await newContext({ memoryMb: 128, maxAttempts: 1 });
  await runTrials(sc, heavy, true);
  if (heavy.length > 1) expect(sc.metrics().spilledBytes).toBeGreaterThan(0);
});
