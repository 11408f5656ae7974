import { rmSync } from 'node:fs';
import { join } from 'node:path';
import type { Context } from 'lambda-rdd';
import { tempDir } from '../support/context.js';
import { ACTIONS } from './actions.js';
import { requireSame } from './model.js';
import { STEP_NAMES, STEPS } from './steps.js';
import { Trial } from './trial.js';

/** `FUZZ_SEED` and `FUZZ_COUNT` replace a test's own seeds. `FUZZ_STEP` puts the step of that name in every pipeline. */
export function seeds(first: number, count: number): number[] {
  const { FUZZ_SEED = first, FUZZ_COUNT = count } = process.env;
  return Array.from({ length: Number(FUZZ_COUNT) }, (_, i) => Number(FUZZ_SEED) + i);
}

async function run(t: Trial, step: string | undefined): Promise<void> {
  const names = Array.from({ length: 1 + t.r.int(t.heavy ? 3 : 5) }, () => t.r.pick(STEP_NAMES));
  if (step) names[t.seed % names.length] = step;
  for (const name of names) {
    t.log.push(name);
    await STEPS[name](t, t.r.int(1e6));
  }
  t.log.push('collect');
  requireSame(t.lines(await t.rdd.collect()), t.lines(), t.ordered);
  const action = t.r.pick(Object.keys(ACTIONS));
  t.log.push(action);
  await ACTIONS[action](t);
  if (t.r.oneIn(2)) for (const rdd of t.persisted) await rdd.unpersist();
}

/** Compares a random pipeline for each seed with plain arrays. Any error fails it, running out of memory included. */
export async function runTrials(
  sc: Context,
  allSeeds: number[],
  { heavy = false, step = process.env.FUZZ_STEP } = {},
): Promise<void> {
  const root = tempDir();
  sc.on('warning', () => {});
  for (const seed of allSeeds) {
    const trial = new Trial(sc, seed, join(root, `${seed}`), heavy);
    sc.setCheckpointDir(join(trial.folder, 'checkpoints'));
    await run(trial, step).catch((cause) => {
      throw new Error(`FUZZ_SEED=${seed} FUZZ_COUNT=1\n  ${trial.log.join('\n  ')}`, { cause });
    });
    rmSync(trial.folder, { recursive: true, force: true });
  }
}
