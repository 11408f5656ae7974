import { describe, test } from 'vitest';
import { cases } from '../spark-cases/cases.mjs';
import { check } from '../spark-cases/check.mjs';
import { isLocal, useContext } from '../support/context.js';
import { MODES, modeAt } from '../support/persistence-modes.js';

const sc = useContext();

// Where an invocation takes milliseconds, each pipeline runs once and the modes take turns.
const everyTime = isLocal ? ['NONE', 'MEMORY_ONLY', 'checkpoint'] : [];

describe("Spark's answers", () => {
  for (const [index, pipeline] of cases.entries()) {
    for (const mode of new Set([...everyTime, modeAt(index)])) {
      test(`pipeline ${index}, ${mode}`, () => check(sc(), pipeline, MODES[mode]));
    }
  }
});
