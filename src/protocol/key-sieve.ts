import { scramble } from '../values/key-hash.js';

// A Bloom filter over the hashes of keys. All of a key's bits are in one word, so a test misses the cache at most once.

const KEYS_A_WORD = 2;
const MIN_WORDS = 64;

const bitsOf = (mixed: number): number => {
  const more = Math.imul(mixed, 0x9e3779b1);
  return (1 << (more >>> 27)) | (1 << (more >>> 22)) | (1 << (more >>> 17));
};

export function buildSieve(hashes: readonly Int32Array[]): Int32Array {
  const count = hashes.reduce((sum, { length }) => sum + length, 0);
  const words = new Int32Array(2 ** Math.ceil(Math.log2(Math.max(MIN_WORDS, count / KEYS_A_WORD))));
  for (const some of hashes) {
    for (let i = 0; i < some.length; i++) {
      const mixed = scramble(some[i]);
      words[mixed & (words.length - 1)] |= bitsOf(mixed);
    }
  }
  return words;
}

/** False only if no key that the sieve was built from has this hash. */
export function mayHold(words: Int32Array, hash: number): boolean {
  const mixed = scramble(hash);
  const bits = bitsOf(mixed);
  return (words[mixed & (words.length - 1)] & bits) === bits;
}

/** A copy, because the bytes of a message are not aligned. */
export const wordsOf = (bytes: Uint8Array): Int32Array => new Int32Array(new Uint8Array(bytes).buffer);
