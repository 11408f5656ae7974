import { UsageError } from '../errors.js';

export const READ_ONLY_ADVICE =
  'A broadcast value is shared by the tasks of a container and is read-only. Change a copy of it, or use an accumulator.';

/** Hides the methods that would change a broadcast's Map, Set or Date. It is no part of the value: copies leave it out. */
export function readOnlyGuard(): never {
  throw new UsageError(READ_ONLY_ADVICE);
}

export function isReadOnlyGuard(owner: object, key: PropertyKey): boolean {
  return Object.getOwnPropertyDescriptor(owner, key)?.value === readOnlyGuard;
}
