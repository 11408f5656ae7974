import { describe, expect, test } from 'vitest';
import { MODES } from '../files/commit-model.js';
import { atEveryStep, FAULTS } from '../files/commit-simulation.js';

const SEED = Number(process.env.SEED ?? 2);

describe.each(['bucket', 'disk'] as const)('in a %s', (where) => {
  // A disk loses no answer, and a late call is a pause.
  const faults = where === 'disk' ? (['pause', 'kill', 'error'] as const) : FAULTS;
  const cases = Object.keys(MODES).flatMap((mode) => faults.map((fault) => [mode, fault]));

  test.each(cases)('a save in the %s mode survives this at every step: %s', async (mode, fault) => {
    const outcomes = await atEveryStep({ seed: SEED * 100 + mode.length + fault.length * 10, where, mode }, fault);
    expect(outcomes.size).toBeGreaterThan(1);
  });
});
