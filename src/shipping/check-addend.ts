import { UsageError } from '../errors.js';
import { kindOf } from '../values/value-kinds.js';

/** For an accumulator without a `merge`: `+` would turn a total into text or NaN without a word. */
export function checkAddend(addend: unknown, kind: string): void {
  if (typeof addend === kind) return;
  throw new UsageError(
    `An accumulator that sums ${kind}s was given ${kindOf(addend)}. Add a ${kind}, or create it with a merge function.`,
  );
}
