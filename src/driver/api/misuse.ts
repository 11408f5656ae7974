import { UsageError } from '../../errors.js';
import type { CallSite } from '../closure/call-site.js';
import { comparesItsParameters } from '../closure/text/comparator.js';
import { sourceOf } from '../closure/text/function-text.js';

// Habits from arrays and from Spark's other overloads that would otherwise give a wrong answer without a word.

const TAKES_A_AND_B = /^[^(]*\(\s*a\s*,\s*b\s*\)/;

/**
 * A comparator that is used as a key function gives NaN for every record, which leaves them in any order. A helper
 * may have a second parameter for its other callers, as `parseInt` has; a function written in place has no others.
 */
export function refuseComparator(operator: string, keyFn: unknown): void {
  if (typeof keyFn !== 'function' || keyFn.length !== 2) return;
  const text = sourceOf(keyFn);
  if (keyFn.name !== '' && !TAKES_A_AND_B.test(text) && !comparesItsParameters(text)) return;
  throw new UsageError(
    `${operator} takes a key function of one parameter, not a comparator. ` +
      'Return what to order by, as in (row) => row.age or (row) => [row.city, -row.age].',
  );
}

export function oneOtherOnly(operator: string): UsageError {
  const instead = operator === 'union' ? 'Use sc.union([a, b, c]).' : 'Chain one call for each.';
  return new UsageError(`${operator} takes one other RDD. ${instead}`);
}

export function ignoredInitialValue({ location }: CallSite): string {
  return (
    `reduce at ${location} takes no initial value, and ignores the one given. Use fold(zero, f), or ` +
    'aggregate(zero, seq, comb) if the total is of another type than the records.'
  );
}
