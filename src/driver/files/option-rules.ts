import { inspect } from 'node:util';
import { UsageError } from '../../errors.js';
import { isRecord } from '../../formats/records.js';

/** What an option must be, in words and as a test. */
export type Rule = readonly [expected: string, accepts: (value: unknown) => boolean];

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

/** A copy of the options that were given, each checked. */
export function checkOptions<Options>(operator: string, options: unknown, rules: Record<keyof Options, Rule>): Options {
  if (options === undefined) return {} as Options;
  if (!isRecord(options))
    throw new UsageError(`The options of ${operator} must be an object, not ${inspect(options)}.`);
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  for (const [name, value] of given) {
    if (!Object.hasOwn(rules, name)) {
      throw new UsageError(`${operator} has no option '${name}'. Its options are ${Object.keys(rules).join(', ')}.`);
    }
    const [expected, accepts] = rules[name as keyof Options];
    if (!accepts(value)) {
      throw new UsageError(`The ${name} option of ${operator} must be ${expected}, not ${inspect(value)}.`);
    }
  }
  // In one order, since a checkpoint's fingerprint takes them in.
  given.sort(([a], [b]) => (a < b ? -1 : 1));
  return Object.fromEntries(given.map(([name, value]) => [name, Array.isArray(value) ? [...value] : value])) as Options;
}
