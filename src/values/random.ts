import { hashKey, scramble } from './key-hash.js';

/** Numbers in [0, 1) that depend only on the seed and the stream, so a recomputed partition draws the same ones. */
export function seededRandom(seed: number, stream = 0): () => number {
  // Chris Doty-Humphrey's Small Fast Counter generator, with 32-bit words.
  let a = scramble(hashKey(seed));
  let b = scramble(stream + 0x9e3779b9);
  let c = scramble(a ^ b) | 1;
  let counter = 1;
  const word = (): number => {
    const result = (a + b + counter) | 0;
    counter = (counter + 1) | 0;
    a = b ^ (b >>> 9);
    b = (c + (c << 3)) | 0;
    c = (((c << 21) | (c >>> 11)) + result) | 0;
    return result >>> 0;
  };
  for (let i = 0; i < 12; i++) word();
  return () => (word() + word() / 2 ** 32) / (2 ** 32 + 1);
}
