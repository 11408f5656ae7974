import type { Constructor } from './class-registry.js';

/**
 * The repeated classes, and those that bring a package, of which some records may be instances. Holding this keeps
 * them alive, and tasks are sent no others. Stored records may be of any.
 */
export type ClassesInUse = readonly Constructor[] | 'any';

export const NONE_IN_USE: ClassesInUse = [];

export function joinClasses(a: ClassesInUse, b: ClassesInUse): ClassesInUse {
  if (a === 'any' || b === 'any') return 'any';
  if (a === b || b.length === 0) return a;
  return a.length === 0 ? b : [...new Set([...a, ...b])];
}
