import { type Comparison, type Condition, ORDERINGS, valueOfConstant } from '../protocol/condition.js';

type Scalar = string | number | bigint | boolean;

/** What is known of one column in some rows, without reading them. */
export interface ColumnRange {
  /** Of the values between the bounds. A Date's bounds are milliseconds. Absent if there are only `others`. */
  readonly kind?: 'number' | 'bigint' | 'string' | 'boolean' | 'date';
  /** Strings are bounded in the order of their code points. */
  readonly bounds?: readonly [min: Scalar, max: Scalar];
  /** What the column may hold besides. */
  readonly others: readonly (null | undefined | number)[];
  /** Some of its Dates may come as text. */
  readonly mayBeText?: boolean;
}

export type RangeOf = (field: string) => ColumnRange | undefined;

// The things that may happen to a row, as bits.
const PASSES = 1;
const FAILS = 2;
/** The filter may throw, or do something else that must not be missed. */
const RUNS = 4;

/** Whether a filter would drop every one of these rows, with no error and no effect. */
export const dropsAll = (condition: Condition, rangeOf: RangeOf): boolean => outcomes(condition, rangeOf) === FAILS;

export function rangeOfValue(value: unknown): ColumnRange | undefined {
  if (value === null || Number.isNaN(value)) return { others: [value as null | number] };
  if (value instanceof Date) return { kind: 'date', bounds: [value.getTime(), value.getTime()], others: [] };
  const kind = typeof value;
  if (kind !== 'number' && kind !== 'bigint' && kind !== 'string' && kind !== 'boolean') return undefined;
  return { kind, bounds: [value as Scalar, value as Scalar], others: [] };
}

function outcomes(condition: Condition, rangeOf: RangeOf): number {
  switch (condition.is) {
    case 'and':
    case 'or': {
      const goesOn = condition.is === 'and' ? PASSES : FAILS;
      let found = goesOn;
      for (const term of condition.terms) if (found & goesOn) found = (found & ~goesOn) | outcomes(term, rangeOf);
      return found;
    }
    case 'not': {
      const found = outcomes(condition.term, rangeOf);
      return (found & RUNS) | (found & PASSES ? FAILS : 0) | (found & FAILS ? PASSES : 0);
    }
    case 'guard':
      return isSurely(condition.kind, rangeOf(condition.field)) ? PASSES : PASSES | RUNS;
    case 'comparison':
      return compared(condition, rangeOf(condition.field));
    default:
      return condition.is === 'harmless' ? PASSES | FAILS : PASSES | FAILS | RUNS;
  }
}

function isSurely(kind: (Condition & { is: 'guard' })['kind'], range: ColumnRange | undefined): boolean {
  if (!range || kind === 'scalar') return range !== undefined;
  // Arithmetic takes null, but not a BigInt beside a number.
  if (kind === 'number') return range.kind !== 'bigint';
  return range.kind === kind && range.others.length === 0 && !range.mayBeText;
}

/** JavaScript's own operators decide, so its conversions hold. */
function outcomeOf(field: unknown, op: Comparison, constant: unknown): number {
  const [a, b] = [field, constant] as [number, number];
  const results: Record<Comparison, () => unknown> = {
    '<': () => a < b,
    '<=': () => a <= b,
    '>': () => a > b,
    '>=': () => a >= b,
    '===': () => a === b,
    // biome-ignore lint/suspicious/noDoubleEquals: it is the user's operator
    '==': () => a == b,
    startsWith: () => typeof field === 'string' && field.startsWith(constant as string),
    endsWith: () => typeof field === 'string' && field.endsWith(constant as string),
    includes: () => typeof field === 'string' && field.includes(constant as string),
    isTruthy: () => a,
  };
  return results[op]() ? PASSES : FAILS;
}

function compared(comparison: Condition & { is: 'comparison' }, range: ColumnRange | undefined): number {
  const { op, byTime } = comparison;
  const constant = valueOfConstant(comparison.value);
  // Any other comparison turns an object into a primitive, which can throw.
  if (!range) return op === '===' || op === 'isTruthy' ? PASSES | FAILS : PASSES | FAILS | RUNS;
  let found = range.others.reduce<number>((all, value) => all | outcomeOf(value, op, constant), 0);
  if (range.mayBeText) found |= ORDERINGS.has(op) && typeof constant !== 'string' ? FAILS : PASSES | FAILS;
  if (!range.kind) return found;
  const isObject = range.kind === 'date' && !byTime && !ORDERINGS.has(op);
  return found | (isObject || !range.bounds ? PASSES | FAILS : between(range.bounds, op, constant));
}

function between([min, max]: readonly [Scalar, Scalar], op: Comparison, constant: unknown): number {
  if (min === max) return outcomeOf(min, op, constant);
  if ((op === '===' && typeof constant !== typeof min) || (op === '==' && constant == null)) return FAILS;
  // Strings are not in the order of their numbers, and code points are not in the order of code units past U+D7FF.
  const isInOrder = typeof min !== 'string' || (typeof constant === 'string' && !/[\ud800-\uffff]/.test(constant));
  if (!isInOrder || op === 'isTruthy' || op === 'endsWith' || op === 'includes') return PASSES | FAILS;
  if (ORDERINGS.has(op)) return outcomeOf(min, op, constant) | outcomeOf(max, op, constant);
  if (typeof constant !== typeof min) return PASSES | FAILS;
  const lowest = op === 'startsWith' ? String(min).slice(0, String(constant).length) : min;
  return (constant as Scalar) < lowest || (constant as Scalar) > max ? FAILS : PASSES | FAILS;
}
