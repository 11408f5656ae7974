import type { ClassResolver } from '../../protocol/class-resolver.js';
import { Freezer, thaw } from './portable.js';

/** V8 makes substrings at least this long point into their parent instead of copying. */
const SLICED_LENGTH = 13;

/** An equal string that keeps no larger one alive. */
export function detachString(text: string): string {
  return text.length < SLICED_LENGTH ? text : ` ${text}`.slice(1);
}

/** A copy that shares nothing with the value. Refuses what the codec refuses. */
export function copyValue<T>(value: T, classes: ClassResolver): T {
  if (typeof value === 'string') return detachString(value) as T;
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value) && value.every(isFlat)) return value.map(copyFlat) as T;
  const freezer = new Freezer(classes);
  const portable = freezer.freeze(value);
  return (freezer.tagged ? thaw(portable, classes) : portable) as T;
}

const isFlat = (value: unknown): boolean => typeof value === 'string' || typeof value === 'number';
const copyFlat = (value: unknown): unknown => (typeof value === 'string' ? detachString(value) : value);

/** Gives a fresh copy of the value, as it is now, at each call. */
export function copier<T>(value: T, classes: ClassResolver): () => T {
  if (typeof value !== 'object' || value === null) return () => value;
  const portable = new Freezer(classes).freeze(value);
  return () => thaw(portable, classes) as T;
}
