import { expect, test } from 'vitest';
import { runTrials, seeds } from '../fuzz/run-trials.js';
import { newContext } from '../support/context.js';

test.each([
  ['any steps', seeds(1, 3), process.env.FUZZ_STEP, false],
  ['groups', seeds(301, 2), 'groupByKey', true],
  ['a table of totals', seeds(101, 1), 'reduceByKey', true],
  ['a long chain of tables', seeds(201, 1), 'chainOfTables', false],
])(
  'random pipelines of heavy, lopsided records finish in the smallest containers: %s',
  { timeout: 0 },
  async (_, some, step, mustSpill) => {
    const sc = await newContext({ memoryMb: 128, maxAttempts: 1, maxResultMb: 2048 });
    await runTrials(sc, some, { heavy: true, step });
    if (mustSpill) expect(sc.metrics().spilledBytes).toBeGreaterThan(0);
  },
);
