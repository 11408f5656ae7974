import { Batch, type Leaf } from '../../storage/codec/batch.js';
import { interned } from '../../storage/codec/shape.js';

const MIN_VALUES = 256;
/** A column is left as it is once it has shown this many different strings, and one more for every four values. */
const FREE_ENTRIES = 128;
const MAX_ENTRIES = 4096;

function dictionaryOf(offsets: Int32Array, text: string): [codes: Leaf, entries: Leaf] | undefined {
  const codes = new Uint16Array(offsets.length - 1);
  const known = new Map<string, number>();
  for (let i = 0; i < codes.length; i++) {
    const value = text.substring(offsets[i], offsets[i + 1]);
    let code = known.get(value);
    if (code === undefined) {
      code = known.size;
      if (code >= Math.min(MAX_ENTRIES, FREE_ENTRIES + (i >> 2))) return undefined;
      known.set(value, code);
    }
    codes[i] = code;
  }
  return [codes, Array.from(known.keys(), interned)];
}

/** The same rows, with each string that repeats held once. A scan then makes none, and compares them by address. */
export function withDictionaries(batch: Batch): Batch {
  const leaves = [...batch.leaves];
  for (const [i, text] of batch.leaves.entries()) {
    const offsets = leaves[i - 1] as Int32Array;
    const dictionary = typeof text === 'string' && offsets.length > MIN_VALUES && dictionaryOf(offsets, text);
    if (dictionary) leaves.splice(i - 1, 2, ...dictionary);
  }
  return new Batch(batch.shape, batch.length, leaves);
}
