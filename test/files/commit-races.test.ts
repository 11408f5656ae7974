import { expect, test } from 'vitest';
import { atEveryStep } from './commit-simulation.js';

// test/large/commit-races.test.ts takes every mode, place and fault.
test.each([
  ['bucket', 'overwrite', 'pause'],
  ['bucket', 'append', 'kill'],
  ['disk', 'partitions', 'pause'],
] as const)('in a %s, a save in the %s mode survives a %s at every step', async (where, mode, fault) => {
  const outcomes = await atEveryStep({ seed: 1, where, mode }, fault);
  expect(outcomes).toContain(true);
  expect(outcomes).toContain(fault === 'kill' ? undefined : false);
});
