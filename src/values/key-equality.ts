import { readPrivate } from '../shipping/private-state.js';
import { areCopiesOfOneClass } from './class-identities.js';
import { tableHash } from './key-hash.js';
import { elementsOf } from './value-kinds.js';

/** Equality by value: `NaN` equals itself, `0` equals `-0`, and the order of an object's keys does not count. */
export function keysEqual(a: unknown, b: unknown): boolean {
  if (a === b) return true;
  if (typeof a !== 'object' || typeof b !== 'object') return Number.isNaN(a) && Number.isNaN(b);
  if (a === null || b === null) return false;
  if (Array.isArray(a)) return Array.isArray(b) && elementsEqual(a, b);
  const family = familyOf(a);
  const otherFamily = familyOf(b);
  return (family === otherFamily || areCopiesOfOneClass(family, otherFamily)) && objectsEqual(a, b);
}

function familyOf(value: object): object {
  return value instanceof Uint8Array ? Uint8Array.prototype : (Object.getPrototypeOf(value) ?? Object.prototype);
}

function elementsEqual(a: ArrayLike<unknown>, b: ArrayLike<unknown>): boolean {
  if (a.length !== b.length) return false;
  for (let i = 0; i < a.length; i++) if (!keysEqual(a[i], b[i])) return false;
  return true;
}

function objectsEqual(a: object, b: object): boolean {
  const elements = elementsOf(a);
  if (elements) return elementsEqual(elements, elementsOf(b) ?? []);
  if (a instanceof Date && !keysEqual(a.getTime(), (b as Date).getTime())) return false;
  if (a instanceof RegExp && String(a) !== String(b)) return false;
  if (a instanceof Error && a.message !== (b as Error).message) return false;
  if ((a instanceof Set || a instanceof Map) && !membersEqual(a, b as typeof a)) return false;
  if (!keysEqual(readPrivate(a), readPrivate(b))) return false;
  const [left, right] = [a as Record<string, unknown>, b as Record<string, unknown>];
  const names = Object.keys(a);
  if (names.length !== Object.keys(b).length) return false;
  for (const name of names) {
    if (!Object.prototype.propertyIsEnumerable.call(b, name) || !keysEqual(left[name], right[name])) return false;
  }
  return true;
}

function membersEqual(a: Set<unknown> | Map<unknown, unknown>, b: typeof a): boolean {
  if (a.size !== b.size) return false;
  const unmatched = new Map<number, unknown[]>();
  for (const member of b) {
    const hash = tableHash(member);
    unmatched.set(hash, [...(unmatched.get(hash) ?? []), member]);
  }
  for (const member of a) {
    const candidates = unmatched.get(tableHash(member)) ?? [];
    const match = candidates.findIndex((candidate) => keysEqual(member, candidate));
    if (match < 0) return false;
    candidates.splice(match, 1);
  }
  return true;
}
