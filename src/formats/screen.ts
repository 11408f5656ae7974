import { type Condition, fieldsIn } from '../protocol/condition.js';
import { FieldTest } from './field-test.js';
import { type ColumnRange, dropsAll, type RangeOf } from './skipping.js';

/** A screen that keeps more than this share of a batch costs more than it saves, and rests for so many batches. */
const MAX_KEPT_SHARE = 0.75;
const RESTING_BATCHES = 15;

const NEVER: Condition = { is: 'or', terms: [] };

/** Each doubles or triples the cases to go through. */
const MAX_SPLIT_FIELDS = 3;

/**
 * Whether a row might make the terms throw or have an effect. A guarded field is taken apart from its nulls, since an
 * earlier term may keep those from the guard.
 */
function mayRun(terms: readonly Condition[], rangeOf: RangeOf, guarded: readonly string[]): boolean {
  if (dropsAll({ is: 'and', terms: [...terms, NEVER] }, rangeOf)) return false;
  const [field, ...others] = guarded.filter((each) => rangeOf(each)?.kind && rangeOf(each)?.others.length);
  if (field === undefined || others.length >= MAX_SPLIT_FIELDS) return true;
  const range = rangeOf(field) as ColumnRange;
  const cases = [{ ...range, others: [] }, ...range.others.map((value) => ({ others: [value] }))];
  return cases.some((part) => mayRun(terms, (each) => (each === field ? part : rangeOf(each)), others));
}

/**
 * Finds, a column at a time, rows that filters would drop with no error and no effect, so that nothing of them is
 * built. The filters still run on all the others.
 */
export class Screen {
  readonly #terms: readonly Condition[];
  readonly #known = new Map<string, FieldTest>();
  #tests: readonly FieldTest[] = [];
  #room = new Int32Array(0);
  #resting = 0;

  constructor(condition: Condition) {
    this.#terms = condition.is === 'and' ? condition.terms : [condition];
  }

  /** Chooses the tests for the batches that follow, by what their columns may hold. */
  prepare(rangeOf: RangeOf): void {
    const mustRun = this.#terms.findIndex((term, last) => {
      const terms = this.#terms.slice(0, last + 1);
      return mayRun([term], rangeOf, []) && mayRun(terms, rangeOf, fieldsIn({ is: 'and', terms }, 'guard'));
    });
    const harmless: Condition = { is: 'and', terms: mustRun < 0 ? this.#terms : this.#terms.slice(0, mustRun) };
    this.#tests = fieldsIn(harmless, 'comparison').flatMap((field) => {
      const range = rangeOf(field);
      if (!range) return [];
      const holdsTimes = range.kind === 'date';
      const key = `${mustRun} ${holdsTimes} ${field}`;
      if (!this.#known.has(key)) this.#known.set(key, new FieldTest(harmless, field, holdsTimes));
      return this.#known.get(key) ?? [];
    });
  }

  /** The tests to apply in turn to the next batch. Tell `noteKept` what they leave. */
  nextTests(): readonly FieldTest[] {
    return this.#resting > 0 ? [] : this.#tests;
  }

  noteKept(kept: number, rows: number): void {
    if (this.#resting > 0) this.#resting--;
    else if (kept > MAX_KEPT_SHARE * rows) this.#resting = RESTING_BATCHES;
  }

  /** For a batch's selection. It is used again for the next. */
  roomFor(rows: number): Int32Array {
    if (this.#room.length < rows) this.#room = new Int32Array(rows);
    return this.#room;
  }
}
