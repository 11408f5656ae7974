import { tableHash } from '../../values/key-hash.js';

// An inline key is a key in three 32-bit words. Numbers, 64-bit BigInts, short strings, booleans and null fit whole,
// so a table compares them without reading the stored key, which would be one more cache miss. Other keys give their
// hash.

const MAX_LATIN1_UNITS = 11;
const MAX_WIDE_UNITS = 5;

// The third word of what is not a short string. A string's is never negative.
export const HASHED = -1;
const INTEGER = -2;
const FRACTION = -3;
const INT64 = -4;
const CONSTANT = -5;
/** This and the three below it are `PairKeys`'. */
export const PAIR = -6;

const double = new Float64Array(1);
const int64 = new BigInt64Array(double.buffer);
const numberWords = new Int32Array(double.buffer);

export const isInteger = (value: unknown): value is number => typeof value === 'number' && (value | 0) === value;

function set(words: Int32Array, at: number, low: number, middle: number, high: number): void {
  words[at] = low;
  words[at + 1] = middle;
  words[at + 2] = high;
}

/** Equal keys have equal inline keys, and keys with equal inline keys are equal unless those are `HASHED`. */
export function inlineKey(key: unknown, words: Int32Array, at: number): void {
  if (typeof key === 'string' && key.length <= MAX_LATIN1_UNITS) inlineString(key, words, at);
  else if (isInteger(key)) set(words, at, key, 0, INTEGER);
  else inlineOther(key, words, at);
}

/** The characters, behind a marker bit that gives their number. */
function inlineString(key: string, words: Int32Array, at: number): void {
  let low = 1;
  let middle = 0;
  let high = 0;
  let allBits = 0;
  for (let i = 0; i < key.length; i++) {
    const unit = key.charCodeAt(i);
    allBits |= unit;
    high = (high << 8) | (middle >>> 24);
    middle = (middle << 8) | (low >>> 24);
    low = (low << 8) | unit;
  }
  if (allBits <= 0xff) set(words, at, low, middle, high);
  else if (key.length <= MAX_WIDE_UNITS) inlineWideString(key, words, at);
  else inlineOther(key, words, at);
}

function inlineWideString(key: string, words: Int32Array, at: number): void {
  // This marker is never a byte's first bit, so no Latin-1 string has the same inline key.
  let low = 2;
  let middle = 0;
  let high = 0;
  for (let i = 0; i < key.length; i++) {
    high = (high << 16) | (middle >>> 16);
    middle = (middle << 16) | (low >>> 16);
    low = (low << 16) | key.charCodeAt(i);
  }
  set(words, at, low, middle, high);
}

function inlineOther(key: unknown, words: Int32Array, at: number): void {
  if (typeof key === 'number' && !Number.isNaN(key)) {
    double[0] = key;
    set(words, at, numberWords[0], numberWords[1], FRACTION);
  } else if (typeof key === 'bigint' && BigInt.asIntN(64, key) === key) {
    int64[0] = key;
    set(words, at, numberWords[0], numberWords[1], INT64);
  } else if (key === null || typeof key === 'boolean') set(words, at, key === null ? 2 : Number(key), 0, CONSTANT);
  else set(words, at, tableHash(key), 0, HASHED);
}

/** Its high bits are the well-mixed ones. The golden ratio spreads a run of integers with no collision at all. */
export function hashInlineKey(words: Int32Array, at: number): number {
  const upper = Math.imul(words[at + 1] + Math.imul(words[at + 2], 0xc2b2ae35), 0x85ebca6b);
  return Math.imul(words[at] + (upper ^ (upper >>> 15)), 0x9e3779b1);
}
