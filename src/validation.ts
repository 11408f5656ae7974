import { inspect } from 'node:util';
import { UsageError } from './errors.js';

// TypeScript catches most of these mistakes; JavaScript programs, and values from outside, get here.

export function wrongArgument(operator: string, expected: string, value: unknown): UsageError {
  if (value instanceof Promise) return new UsageError(`${operator} needs ${expected}, not a promise. Await it first.`);
  return new UsageError(
    `${operator} needs ${expected}, not ${inspect(value, { depth: 0, maxStringLength: 40, maxArrayLength: 5 })}.`,
  );
}

export function requireInteger(operator: string, what: string, value: unknown, least: number): number {
  if (Number.isSafeInteger(value) && (value as number) >= least) return value as number;
  throw wrongArgument(operator, `${what} that is an integer of at least ${least}`, value);
}

export const requirePartitions = (operator: string, value: unknown): number =>
  requireInteger(operator, 'a number of partitions', value, 1);

export function requireBoolean(operator: string, name: string, value: unknown): boolean {
  if (typeof value === 'boolean') return value;
  throw wrongArgument(operator, `true or false for ${name}`, value);
}

export function requireFunctions(operator: string, ...values: unknown[]): void {
  for (const value of values) if (typeof value !== 'function') throw wrongArgument(operator, 'a function', value);
}

/** For functions whose result is used at once. */
export function requireSynchronous(operator: string, ...values: unknown[]): void {
  requireFunctions(operator, ...values);
  if (values.some((fn) => Reflect.get(fn as object, Symbol.toStringTag) === 'AsyncFunction')) {
    throw new UsageError(
      `${operator} cannot take an async function, which returns a promise. Do the waiting in a step before it, with mapAsync.`,
    );
  }
}

export function requireOptions(operator: string, options: unknown, names: readonly string[]): void {
  if (typeof options !== 'object' || options === null)
    throw wrongArgument(operator, `options such as { ${names[0]} }`, options);
  const unknown = Object.keys(options).find((name) => !names.includes(name));
  if (unknown) throw new UsageError(`${operator} has no option '${unknown}'. It takes ${names.join(', ')}.`);
}

export function seedOrRandom(operator: string, seed: number | undefined): number {
  if (seed !== undefined && !Number.isFinite(seed)) throw wrongArgument(operator, 'a number as its seed', seed);
  return seed ?? Math.floor(Math.random() * 2 ** 31);
}
