import { UsageError } from '../errors.js';
import { kindOf } from '../values/value-kinds.js';

export type Merge = (total: unknown, addition: unknown) => unknown;

/** How an accumulator takes additions. It travels with the functions that use the accumulator. */
export type Accumulation =
  /** Sums. */
  | undefined
  | Merge
  | { readonly by: 'list' }
  | { readonly by: 'functions'; readonly zero: unknown; readonly add: Merge; readonly merge: Merge };

/** For an accumulator without a `merge`: `+` would turn a total into text or NaN without a word. */
export function checkAddend(addend: unknown, kind: string): void {
  if (typeof addend === kind) return;
  throw new UsageError(
    `An accumulator that sums ${kind}s was given ${kindOf(addend)}. Add a ${kind}, or create it with a merge function.`,
  );
}

export function requireTotal(name: 'add' | 'merge', total: unknown): unknown {
  if (total !== undefined) return total;
  throw new UsageError(`The ${name} function of an accumulator returned nothing. Return the total.`);
}
