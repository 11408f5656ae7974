import { UsageError } from '../errors.js';

/** @internal The functions that were given to `setup`, in order. */
export const setUpFunctions: (() => unknown)[] = [];

/**
 * Runs `fn` on the driver at once, and in each container before any task. It is for set-up that does not travel by
 * itself, such as one that opens a connection or a file. If `fn` returns a promise, containers wait for it.
 *
 * @example
 * setup(() => {
 *   Error.stackTraceLimit = 50;
 * });
 * await sc.range(1).map(() => Error.stackTraceLimit).collect(); // => [50]
 */
export function setup<T>(fn: () => T): T {
  if (typeof fn !== 'function') {
    throw new UsageError('setup takes a function that does the set-up, as in setup(() => dayjs.extend(utc)).');
  }
  const result = fn();
  if (!setUpFunctions.includes(fn)) setUpFunctions.push(fn);
  // What failed on the driver would fail every task.
  const withdraw = (error: unknown): never => {
    if (setUpFunctions.includes(fn)) setUpFunctions.splice(setUpFunctions.indexOf(fn), 1);
    throw error;
  };
  return result instanceof Promise ? (result.catch(withdraw) as T) : result;
}
