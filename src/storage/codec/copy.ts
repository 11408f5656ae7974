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
  const prototype = Object.getPrototypeOf(value);
  const flat =
    prototype === Array.prototype
      ? copyFlatArray(value as unknown[])
      : prototype === Object.prototype && copyFlatObject(value);
  if (flat) return flat as T;
  const freezer = new Freezer(classes);
  const portable = freezer.freeze(value);
  return (freezer.tagged ? thaw(portable, classes) : portable) as T;
}

// Most keys and totals are a tuple or an object of strings and numbers, and take a quicker way.
function copyFlatArray(array: unknown[]): unknown[] | undefined {
  if ('index' in array) return undefined;
  const copy = array.slice();
  for (let i = 0; i < copy.length; i++) {
    const member = copy[i];
    if (typeof member === 'string') copy[i] = detachString(member);
    else if (typeof member !== 'number') return undefined;
  }
  return copy;
}

function copyFlatObject(object: object): object | undefined {
  const copy: Record<string, unknown> = { ...object };
  for (const name in copy) {
    const member = copy[name];
    if (typeof member === 'string') copy[name] = detachString(member);
    else if (typeof member !== 'number') return undefined;
  }
  return copy;
}

/** Gives a fresh copy of the value, as it is now, at each call. */
export function copier<T>(value: T, classes: ClassResolver): () => T {
  if (typeof value !== 'object' || value === null) return () => value;
  const portable = new Freezer(classes).freeze(value);
  return () => thaw(portable, classes) as T;
}
