import { expect, test } from 'vitest';
import { runTrials, seeds } from '../fuzz/run-trials.js';
import { newContext } from '../support/context.js';

test.each([
  ['any steps', seeds(1, 3), process.env.FUZZ_STEP],
  ['a table of totals', seeds(101, 1), 'reduceByKey'],
  ['a long chain of tables', seeds(201, 1), 'chainOfTables'],
])(
  'random pipelines of heavy, lopsided records finish in the smallest containers: %s',
  { timeout: 0 },
  async (_, some, step) => {
    const sc = await newContext({ memoryMb: 128, maxAttempts: 1, maxResultMb: 2048 });
    await runTrials(sc, some, { heavy: true, step });
    if (some.length > 1) expect(sc.metrics().spilledBytes).toBeGreaterThan(0);
  },
);
