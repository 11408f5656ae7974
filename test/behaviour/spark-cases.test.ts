import { describe, test } from 'vitest';
import { cases } from '../spark-cases/cases.mjs';
import { check } from '../spark-cases/check.mjs';
import { useContext } from '../support/context.js';
import { MODES, modeAt } from '../support/persistence-modes.js';

const sc = useContext();

// Each pipeline runs once, and the modes take turns. The large suite names some to run every time.
const everyTime = process.env.SPARK_CASE_MODES?.split(',') ?? [];

describe("Spark's answers", () => {
  for (const [index, pipeline] of cases.entries()) {
    for (const mode of new Set([...everyTime, modeAt(index)])) {
      test(`pipeline ${index}, ${mode}`, () => check(sc(), pipeline, MODES[mode]));
    }
  }
});
