import { UsageError } from '../errors.js';
import { elementsOf, kindOf, MAX_RECORD_DEPTH, tooDeep } from './value-kinds.js';

export const RANK = { null: 0, undefined: 1, boolean: 2, number: 3, string: 4, date: 5, sequence: 6, nan: 7 } as const;

/** Keys of a lower rank come first. */
export function rankOf(key: unknown): number {
  if (typeof key === 'number') return Number.isNaN(key) ? RANK.nan : RANK.number;
  if (typeof key === 'string') return RANK.string;
  if (Array.isArray(key)) return RANK.sequence;
  if (key === null) return RANK.null;
  if (key === undefined) return RANK.undefined;
  if (typeof key === 'bigint') return RANK.number;
  if (typeof key === 'boolean') return RANK.boolean;
  if (key instanceof Date) return Number.isNaN(key.getTime()) ? RANK.nan : RANK.date;
  if (elementsOf(key)) return RANK.sequence;
  throw new UsageError(
    `Cannot put ${kindOf(key)} in order. Give a key function that returns a number, a string, a Date or an array of those.`,
  );
}

/** The natural order, total across types: `null` first and `NaN` last. */
export function compareKeys(a: unknown, b: unknown): number {
  return compareNested(a, b, 0);
}

function compareNested(a: unknown, b: unknown, depth: number): number {
  if (typeof a === 'string' && typeof b === 'string') return a === b ? 0 : a < b ? -1 : 1;
  if (typeof a === 'number' && typeof b === 'number') {
    if (a < b) return -1;
    if (a > b) return 1;
    if (a === b) return 0;
  }
  if (typeof a === 'bigint' && typeof b === 'bigint') return a < b ? -1 : a > b ? 1 : 0;
  const rank = rankOf(a);
  const difference = rank - rankOf(b);
  if (difference !== 0) return difference;
  if (rank === RANK.sequence) return compareSequences(sequenceOf(a), sequenceOf(b), depth + 1);
  if (rank === RANK.nan) return 0;
  return (a as number) < (b as number) ? -1 : (a as number) > (b as number) ? 1 : 0;
}

function sequenceOf(key: unknown): ArrayLike<unknown> {
  return Array.isArray(key) ? key : (elementsOf(key as object) ?? []);
}

function compareSequences(a: ArrayLike<unknown>, b: ArrayLike<unknown>, depth: number): number {
  if (depth > MAX_RECORD_DEPTH) throw tooDeep();
  const shared = Math.min(a.length, b.length);
  for (let i = 0; i < shared; i++) {
    const order = compareNested(a[i], b[i], depth);
    if (order !== 0) return order;
  }
  return a.length - b.length;
}

function isAfter(a: unknown, b: unknown): boolean {
  if (typeof a !== 'string' || typeof b !== 'string') return compareKeys(a, b) > 0;
  // The first character most often decides, and comparing whole strings is a call into V8.
  const difference = a.length > 0 && b.length > 0 ? a.charCodeAt(0) - b.charCodeAt(0) : 0;
  return difference === 0 ? a > b : difference > 0;
}

/** The partition of a key among ranges that end at `bounds`, each bound included. */
export function rangePartition(key: unknown, bounds: readonly unknown[], ascending: boolean): number {
  let low = 0;
  let high = bounds.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (isAfter(key, bounds[middle])) low = middle + 1;
    else high = middle;
  }
  return ascending ? low : bounds.length - low;
}
