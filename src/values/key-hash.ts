import { SerializationError } from '../errors.js';
import { readPrivate } from '../shipping/private-state.js';
import { elementsOf, kindOf, MAX_RECORD_DEPTH, tooDeep } from './value-kinds.js';

// Checkpoints keep their partitioner, so the values of `hashKey` are part of the stored format and must never change.
// Integers and strings hash as on the JVM, which puts them in the partition where Spark puts them.

const double = new Float64Array(1);
const int64 = new BigInt64Array(double.buffer);
const numberWords = new Int32Array(double.buffer);

export function hashString(text: string): number {
  let hash = 0;
  for (let i = 0; i < text.length; i++) hash = (Math.imul(hash, 31) + text.charCodeAt(i)) | 0;
  return hash;
}

function hashNumber(value: number): number {
  if ((value | 0) === value) return value | 0;
  if (Number.isNaN(value)) return 0x7ff80000;
  double[0] = value;
  // Round fractions end in zero bits, and would all meet in partition 0.
  return scramble(numberWords[0] ^ scramble(numberWords[1]));
}

/** Of its low 64 bits. */
function hashInt64(value: bigint): number {
  int64[0] = value;
  return numberWords[0] ^ numberWords[1];
}

/** Spreads every bit over all the others. */
export function scramble(hash: number): number {
  let bits = Math.imul(hash ^ (hash >>> 16), 0x85ebca6b);
  bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
  return bits ^ (bits >>> 16);
}

/** The 32-bit hash that places a key in its partition, the same for keys that `keysEqual` calls equal. */
export function hashKey(key: unknown): number {
  if (typeof key === 'string') return hashString(key);
  if (typeof key === 'number') return hashNumber(key);
  if (typeof key === 'bigint') return hashInt64(key);
  return hashNested(key, 0, hashLeaf);
}

/**
 * The same for equal keys too, but it sees what `hashKey` does not: all of a BigInt, an Error's message, and which of
 * `0`, `''`, `null` and `undefined` a member is. It is never stored. Whatever looks keys up must use this one.
 */
export function tableHash(key: unknown): number {
  return hashNested(key, 0, hashWholeLeaf);
}

/**
 * A hash for estimates, which need every bit to look random: `hashString` gives short texts few values. Each seed gives
 * an unrelated one. Incremental checkpoints keep sketches, so its values must not change either.
 */
export function seededHash(seed: number): (key: unknown) => number {
  const leaf: LeafHash = (key) => {
    if (typeof key === 'number' && key !== 0 && !Number.isNaN(key)) {
      double[0] = key;
      return scramble(scramble(seed ^ numberWords[1]) + numberWords[0]);
    }
    if (typeof key !== 'string' && typeof key !== 'bigint') return scramble(seed + hashWholeLeaf(key));
    const text = String(key);
    let hash = typeof key === 'string' ? seed : ~seed;
    for (let i = 0; i < text.length; i++) hash = scramble(hash + text.charCodeAt(i));
    return scramble(hash ^ ~text.length);
  };
  // A Buffer equals the Uint8Array of the same bytes.
  leaf.ofKind = (key) =>
    leaf(key instanceof Uint8Array ? 'bytes' : (Object.getPrototypeOf(key)?.constructor?.name ?? 'Object'));
  return (key) => scramble(seed ^ hashNested(key, 0, leaf));
}

export function hashPartition(key: unknown, partitions: number): number {
  // Were it not cut to an integer at once, a -0 would make V8 divide as for doubles from then on.
  const remainder = ((hashKey(key) | 0) % (partitions | 0)) | 0;
  return remainder + ((remainder >> 31) & partitions);
}

interface LeafHash {
  (key: unknown): number;
  /** Tells apart objects with the same members, such as an empty array and an empty Set. */
  ofKind?: (key: object) => number;
}

function hashNested(key: unknown, depth: number, leaf: LeafHash): number {
  return typeof key === 'object' && key !== null ? hashObject(key, depth + 1, leaf) : leaf(key);
}

function hashWholeLeaf(key: unknown): number {
  if (typeof key === 'string') return hashString(key) ^ 0x51ed270b;
  if (typeof key === 'number') return hashNumber(key);
  if (typeof key === 'bigint') return hashBigInt(key);
  if (key === null || key === undefined) return key === null ? 0x2545f491 : 0x4f6cdd1d;
  return key instanceof Error ? hashString(String(key.message)) : hashLeaf(key);
}

function hashBigInt(key: bigint): number {
  if (BigInt.asIntN(64, key) !== key) return hashString(key.toString(16));
  int64[0] = key;
  return scramble(numberWords[1]) ^ numberWords[0];
}

/** Of a primitive, or of what an Error holds besides its fields. */
function hashLeaf(key: unknown): number {
  if (typeof key === 'string') return hashString(key);
  if (typeof key === 'number') return hashNumber(key);
  if (key === null || key === undefined || key instanceof Error) return 0;
  if (typeof key === 'boolean') return key ? 1231 : 1237;
  if (typeof key === 'bigint') return hashInt64(key);
  throw new SerializationError(
    `A key cannot be ${kindOf(key)}. Use a string, a number, or an array or object of those.`,
  );
}

function hashObject(key: object, depth: number, leaf: LeafHash): number {
  if (depth > MAX_RECORD_DEPTH) throw tooDeep();
  const elements = Array.isArray(key) ? key : elementsOf(key);
  let hash = leaf.ofKind?.(key) ?? 0x2f6b;
  if (elements) {
    for (let i = 0; i < elements.length; i++) hash = scramble(hash + hashNested(elements[i], depth, leaf)) | 0;
    return hash;
  }
  if (key instanceof Date) return scramble(hashNumber(key.getTime()));
  if (key instanceof RegExp) return hashString(key.source);
  // Sums, because the order of members must not matter.
  if (key instanceof Set || key instanceof Map) {
    for (const member of key) hash = (hash + scramble(hashNested(member, depth, leaf))) | 0;
    return hash;
  }
  if (key instanceof Error) hash = (hash + leaf(key)) | 0;
  for (const field of readPrivate(key) ?? []) hash = scramble(hash + hashNested(field, depth, leaf)) | 0;
  for (const name of Object.keys(key)) {
    const value = hashNested((key as Record<string, unknown>)[name], depth, leaf);
    hash = (hash + scramble(scramble(hashString(name)) + value)) | 0;
  }
  return hash;
}
