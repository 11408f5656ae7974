import type { Primitive } from './captured.js';

// What is known of JavaScript's own functions. Whatever is not listed is unknown code.

const words = (text: string): ReadonlySet<string> => new Set(text.trim().split(/\s+/));

export const GLOBAL_CONSTANTS = new Map<string, Primitive>([
  ['undefined', undefined],
  ['NaN', Number.NaN],
  ['Infinity', Number.POSITIVE_INFINITY],
]);

const MATH = words(`
  abs acos acosh asin asinh atan atan2 atanh cbrt ceil clz32 cos cosh exp expm1 floor fround hypot imul log log10 log1p
  log2 max min pow round sign sin sinh sqrt tan tanh trunc`);

/** They turn their arguments into numbers first, as a comparison does. */
export const takesNumbers = (name: string): boolean =>
  name === 'Number' || name === 'isNaN' || name === 'isFinite' || (name.startsWith('Math.') && MATH.has(name.slice(5)));

/** They look no deeper than what kind of value they are given. */
export const TESTS_KIND = words(`
  Boolean Array.isArray Number.isFinite Number.isInteger Number.isNaN Number.isSafeInteger Object.is`);

/** They give equal results for equal arguments, and change nothing. */
const PURE = words(`
  String BigInt parseInt parseFloat Number.parseInt Number.parseFloat BigInt.asIntN BigInt.asUintN
  Math.max.apply Math.min.apply String.fromCharCode String.fromCodePoint JSON.parse JSON.stringify Date.UTC Date.parse
  Object.keys Object.values Object.entries Object.fromEntries Object.hasOwn Array Array.from Array.of structuredClone
  encodeURI encodeURIComponent decodeURI decodeURIComponent atob btoa Buffer.from Buffer.byteLength
  Map Set RegExp URL URLSearchParams Error TypeError RangeError Float64Array Float32Array Int32Array Uint8Array
  Intl.NumberFormat Intl.Collator`);

const CONSTANTS = /^((Number|Math)\.[A-Z\d_]+|Number\.NaN|Date|Object)$/;

export const isPureFunction = (name: string): boolean => PURE.has(name) || takesNumbers(name) || TESTS_KIND.has(name);

/** Whether it may be handed to anything. */
export const isHarmlessGlobal = (name: string): boolean => isPureFunction(name) || CONSTANTS.test(name);

/** They run no code but their arguments', yet a second call is not like the first. */
export const hasOnlyAnEffect = (name: string): boolean =>
  /^(Date|Date\.now|Math\.random|performance\.now|console\.\w+)$/.test(name);

/** Methods that give a primitive or a copy, and neither keep nor change what they are given. */
export const QUERIES = words(`includes has indexOf lastIndexOf`);

/** Methods of strings, numbers, Dates and collections that change nothing but a regular expression's `lastIndex`. */
const PURE_METHODS = words(`
  charAt charCodeAt codePointAt concat endsWith startsWith localeCompare match matchAll normalize padEnd padStart repeat
  replace replaceAll search split substring substr toLowerCase toUpperCase trim trimEnd trimStart test exec
  toFixed toPrecision toString toISOString toJSON toDateString hasOwnProperty
  toExponential toTimeString toUTCString toLocaleString toLocaleDateString toLocaleTimeString toLocaleLowerCase
  toLocaleUpperCase format compare
  join flat keys values entries get subarray with slice at toSorted toReversed`);

const DATE_PART = '(Time|(UTC)?(FullYear|Month|Date|Day|Hours|Minutes|Seconds|Milliseconds))';
export const DATE_GETTER = new RegExp(`^get(${DATE_PART}|TimezoneOffset)$`);
const DATE_SETTER = new RegExp(`^set${DATE_PART}$`);

export const isPureMethod = (name: string): boolean =>
  PURE_METHODS.has(name) || QUERIES.has(name) || name === 'valueOf' || DATE_GETTER.test(name);

const MUTATORS = words(`push pop shift unshift splice fill sort reverse add set delete clear`);

/** Whether it is a method of arrays, collections or Dates that changes its receiver and nothing else. */
export const isMutator = (name: string): boolean => MUTATORS.has(name) || DATE_SETTER.test(name);
