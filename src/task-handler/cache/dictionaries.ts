import { Batch, type Leaf } from '../../storage/codec/batch.js';
import { interned } from '../../storage/codec/shape.js';

const MIN_VALUES = 256;
/** A column is left as it is once it has shown this many different strings, and one more for every four values. */
const FREE_ENTRIES = 128;
const MAX_ENTRIES = 2048;
const SLOT_BITS = 12;

/** A hash table of the rows at which strings first came, each plus one. A Map would need every string cut out. */
const firstRows = new Int32Array(1 << SLOT_BITS);

function slotOf(text: string, start: number, end: number): number {
  let hash = 0;
  for (let at = start; at < end; at++) hash = (Math.imul(hash, 31) + text.charCodeAt(at)) | 0;
  return Math.imul(hash, 0x9e3779b1) >>> (32 - SLOT_BITS);
}

function areEqual(text: string, offsets: Int32Array, row: number, other: number): boolean {
  const distance = offsets[other] - offsets[row];
  const end = offsets[row + 1];
  if (offsets[other + 1] - end !== distance) return false;
  for (let at = offsets[row]; at < end; at++) if (text.charCodeAt(at) !== text.charCodeAt(at + distance)) return false;
  return true;
}

function dictionaryOf(offsets: Int32Array, text: string): [codes: Leaf, entries: Leaf] | undefined {
  const codes = new Uint16Array(offsets.length - 1);
  const entries: string[] = [];
  firstRows.fill(0);
  for (let row = 0; row < codes.length; row++) {
    let slot = slotOf(text, offsets[row], offsets[row + 1]);
    while (firstRows[slot] > 0 && !areEqual(text, offsets, row, firstRows[slot] - 1))
      slot = (slot + 1) % firstRows.length;
    if (firstRows[slot] > 0) codes[row] = codes[firstRows[slot] - 1];
    else if (entries.length >= Math.min(MAX_ENTRIES, FREE_ENTRIES + (row >> 2))) return undefined;
    else {
      firstRows[slot] = row + 1;
      codes[row] = entries.push(text.substring(offsets[row], offsets[row + 1])) - 1;
    }
  }
  return [codes, entries.map(interned)];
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
