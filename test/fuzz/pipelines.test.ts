import { expect, test } from 'vitest';
import { newContext } from '../support/context.js';
import { crampedContext } from '../support/context-on.js';
import { runTrials, seeds } from './run-trials.js';

const SCALE = Number(process.env.FUZZ_SCALE ?? 1);
const [roomy, cramped] = [seeds(1, 3 * SCALE), seeds(1001, 4 * SCALE)];
const timeout = 60_000 + cramped.length * 5000;

test('random pipelines over awkward records give what plain arrays give', { timeout }, async () => {
  await runTrials(await newContext({ parallelism: 1, maxAttempts: 1 }), roomy);
});

test('and the same when they spill, and the cache is too small', { timeout }, async () => {
  const sc = await crampedContext();
  await runTrials(sc, cramped);
  if (cramped.length > 1) expect(sc.metrics().spilledBytes).toBeGreaterThan(0);
});
