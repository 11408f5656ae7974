import { inspect } from 'node:util';
import { UsageError } from './errors.js';
import { isRecord } from './values/records.js';

// The checks of every argument and option. TypeScript catches most of these mistakes, but JavaScript programs, and
// values from outside, get here.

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

export function seedOrRandom(operator: string, seed: number | undefined): number {
  if (seed !== undefined && !Number.isFinite(seed)) throw wrongArgument(operator, 'a number as its seed', seed);
  return seed ?? Math.floor(Math.random() * 2 ** 31);
}

/** What an option must be, in words and as a test. A secret's value is left out of the error. */
export type Rule = readonly [expected: string, accepts: (value: unknown) => boolean, secrecy?: 'secret'];

export const oneOf = (...values: readonly string[]): Rule => [
  values.map((value) => `'${value}'`).join(' or '),
  (value) => values.includes(value as string),
];
export const either = (...rules: readonly Rule[]): Rule => [
  rules.map(([expected]) => expected).join(', or '),
  (value) => rules.some(([, accepts]) => accepts(value)),
];
export const wholeNumber = (least: number, most: number): Rule => [
  `a whole number from ${least} to ${most}`,
  (value) => Number.isInteger(value) && (value as number) >= least && (value as number) <= most,
];
export const columnsOf = ([expected, accepts]: Rule): Rule => [
  `an object that maps columns to ${expected}`,
  (value) => isRecord(value) && Object.values(value).every(accepts),
];
const isStrings = (value: unknown): value is string[] =>
  Array.isArray(value) && value.every((item) => typeof item === 'string');

export const BOOLEAN: Rule = ['true or false', (value) => typeof value === 'boolean'];
export const NAME: Rule = ['a name', (value) => typeof value === 'string' && value !== ''];
export const STRINGS: Rule = ['an array of strings', isStrings];
export const NAMES: Rule = [
  'an array of different names',
  (value) => isStrings(value) && value.length > 0 && new Set(value).size === value.length,
];
export const DELIMITER: Rule = [
  'text with no double quote or line break',
  (value) => typeof value === 'string' && /^[^"\r\n]+$/.test(value),
];

export const CLASSES: Rule = [
  'an array of classes',
  (value) => Array.isArray(value) && value.every((type) => typeof type === 'function'),
];
export const TEXT: Rule = ['a string that is not empty', NAME[1]];
export const COUNT: Rule = ['a positive integer', (value) => Number.isSafeInteger(value) && (value as number) > 0];
export const POSITIVE: Rule = ['a positive number', (value) => typeof value === 'number' && value > 0];
export const atLeast = (least: number): Rule => [
  `a number of at least ${least}`,
  (value) => Number.isFinite(value) && (value as number) >= least,
];

/** `label` starts the error's sentence. */
export function checkValue(label: string, value: unknown, [expected, accepts, secrecy]: Rule): void {
  if (accepts(value)) return;
  throw new UsageError(`${label} must be ${expected}${secrecy ? '' : `, not ${inspect(value, { depth: 1 })}`}.`);
}

/** How errors speak of an option. By default it is "The delimiter option of csv". */
interface Naming {
  /** Goes before each name, for options inside an option. */
  readonly prefix?: string;
  readonly label?: (name: string) => string;
}

/** A copy of the options that were given, each checked, and in one order, since a fingerprint takes them in. */
export function checkOptions<Options>(
  operator: string,
  options: unknown,
  rules: Record<keyof Options, Rule>,
  { prefix = '', label = (name) => `The ${name} option of ${operator}` }: Naming = {},
): Options {
  if (options === undefined) return {} as Options;
  if (!isRecord(options)) {
    const what = prefix ? label(prefix.slice(0, -1)) : `The options of ${operator}`;
    throw new UsageError(`${what} must be an object, not ${inspect(options, { depth: 0 })}.`);
  }
  const known = Object.keys(rules);
  const unknown = Object.keys(options).find((name) => options[name] !== undefined && !known.includes(name));
  if (unknown !== undefined) {
    const alike = known.filter((option) => isAlike(unknown.toLowerCase(), option.toLowerCase()));
    const hint = alike.length > 0 ? `Did you mean ${alike.join(' or ')}?` : `The options are ${known.join(', ')}.`;
    throw new UsageError(`${operator} has no option '${prefix}${unknown}'. ${hint}`);
  }
  const checked: Record<string, unknown> = {};
  for (const name of known.sort()) {
    const value = options[name];
    if (value === undefined) continue;
    checkValue(label(prefix + name), value, rules[name as keyof Options]);
    checked[name] = Array.isArray(value) ? [...value] : value;
  }
  return checked as Options;
}

/** Whether `typed` is part of `option`, or is it but for one slip: a letter wrong, missing or extra, or two swapped. */
function isAlike(typed: string, option: string): boolean {
  if (typed.length >= 4 && option.includes(typed)) return true;
  let start = 0;
  while (start < typed.length && typed[start] === option[start]) start++;
  const slips = [
    [1, 1],
    [0, 1],
    [1, 0],
    [2, 2],
  ];
  return slips.some(([inTyped, inOption]) => typed.slice(start + inTyped) === option.slice(start + inOption));
}
