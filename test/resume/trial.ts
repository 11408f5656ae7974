import { readdirSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Context } from 'lambda-rdd';
import { expect } from 'vitest';
import { seededRandom } from '../../src/values/random.js';
import { tempDir } from '../support/context.js';
import { startDriver } from '../support/driver-script.js';
import { build, STEADY_STEPS, STEPS } from './pipelines.mjs';

const RERUNS = 4;
const asSet = (rows: unknown[]) => rows.map((row) => JSON.stringify(row)).sort();

/** A random pipeline, run again after each of a few random mishaps, and compared each time with a run from scratch. */
export async function trial(sc: Context, seed: number, stopsBy: 'signal' | 'SIGKILL'): Promise<void> {
  const random = seededRandom(seed);
  const below = (count: number) => Math.floor(random() * count);
  const pick = <T>(choices: T[]) => choices[below(choices.length)];
  const [input, checkpointDir] = [tempDir(), tempDir()];
  sc.setCheckpointDir(checkpointDir);
  let ids = 0;
  const newStep = (checkpoint = pick([undefined, undefined, undefined, 'plain', 'incremental'])) => {
    return { kind: pick(Object.keys(pick([STEADY_STEPS, STEPS]))), k: below(4), checkpoint, id: ids++ };
  };
  const last = newStep(pick(['plain', 'incremental', 'incremental', 'incremental']));
  const steps = [...Array.from({ length: below(4) }, () => newStep()), last];
  const program = { input, partitions: pick([null, 2, 3, 5]), steps };
  const writeFile = (file = `${below(90) + 10}.txt`) => {
    const lines = Array.from({ length: pick([0, 2, 5, 9, 60]) }, () => `${below(7)} ${below(100)}\n`);
    writeFileSync(join(input, file), lines.join(''));
  };
  for (let count = 2 + below(7); count > 0; count--) writeFile();

  const stored = () =>
    readdirSync(checkpointDir, { recursive: true })
      .map((path) => join(checkpointDir, String(path)))
      .filter((path) => statSync(path).isFile());
  const mishaps = {
    addFile: () => writeFile(),
    changeFile: () => writeFile(pick(readdirSync(input))),
    removeFile: () => readdirSync(input).length > 1 && rmSync(join(input, pick(readdirSync(input)))),
    editValue: () => Object.assign(pick(steps), { k: below(4) }),
    addStep: () => steps.length < 6 && steps.splice(below(steps.length), 0, newStep()),
    removeStep: () => steps.length > 1 && steps.splice(below(steps.length - 1), 1),
    repartition: () => Object.assign(program, { partitions: 1 + below(6) }),
    loseFile: () => stored().length > 0 && rmSync(pick(stored())),
    damageFile: () => stored().length > 0 && truncateSync(pick(stored()), 7),
    async stop() {
      const killAt = 1 + below(8);
      if (stopsBy === 'SIGKILL') {
        const settings = { program, name: 'kept', killAt, checkpointDir, scratchDir: tempDir(), parallelism: 2 };
        const { code, signal, stderr } = await startDriver('killed-pipeline.mjs', settings).ended;
        return expect([0, 'SIGKILL'], stderr).toContain(signal ?? code);
      }
      const controller = new AbortController();
      let ended = 0;
      const unlisten = sc.on('taskEnd', () => ++ended === killAt && controller.abort());
      await sc
        .withSignal(controller.signal, () => build(sc, program, 'kept').count())
        .catch((error) => expect(error.name).toBe('CancelledError'));
      unlisten();
    },
  };

  const history: string[] = [];
  for (let run = 0; run <= RERUNS; run++) {
    const happened = Array.from({ length: run === 0 ? 0 : 1 + below(2) }, () => pick(Object.keys(mishaps)));
    if (below(stopsBy === 'SIGKILL' ? 2 : 3) === 0)
      happened.push('stop', ...(below(2) ? [pick(Object.keys(mishaps))] : []));
    for (const mishap of happened) await mishaps[mishap]();
    history.push(happened.join('+'));
    const context = `seed ${seed}, after ${history.join(' | ')}: ${JSON.stringify(program)}`;
    const rows = await build(sc, program, 'kept').collect();
    expect(rows, context).toEqual(await build(sc, program, `scratch-${run}`).collect());
    if (run === RERUNS && steps.every(({ kind }) => kind in STEADY_STEPS))
      expect(asSet(rows), context).toEqual(asSet(await build(sc, program).collect()));
  }
}
