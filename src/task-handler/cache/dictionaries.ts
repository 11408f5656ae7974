import { Batch, type Leaf } from '../../storage/codec/batch.js';
import { BATCH_BYTES } from '../../storage/codec/block.js';
import { interned } from '../../storage/codec/shape.js';
import { bytesOf } from '../../values/value-kinds.js';

const MIN_VALUES = 256;
/** A column is left as it is once it has shown this many different strings, and one more for every four values. */
const FREE_ENTRIES = 128;
const MAX_ENTRIES = 2048;
const SLOT_BITS = 12;

/** A hash table of the rows at which strings first came, each plus one. A Map would need every string cut out. */
const firstRows = new Int32Array(1 << SLOT_BITS);

let scratch = new Uint16Array(0);

/** An array is read several times quicker than a string. It is overwritten by the next call. */
function unitsOf(text: string): Uint16Array {
  if (scratch.length < text.length) scratch = new Uint16Array(2 * text.length);
  bytesOf(scratch).write(text, 'utf16le');
  return scratch;
}

function slotOf(units: Uint16Array, start: number, end: number): number {
  let hash = 0;
  for (let at = start; at < end; at++) hash = (Math.imul(hash, 31) + units[at]) | 0;
  return Math.imul(hash, 0x9e3779b1) >>> (32 - SLOT_BITS);
}

function areEqual(units: Uint16Array, offsets: Int32Array, row: number, other: number): boolean {
  const distance = offsets[other] - offsets[row];
  const end = offsets[row + 1];
  if (offsets[other + 1] - end !== distance) return false;
  for (let at = offsets[row]; at < end; at++) if (units[at] !== units[at + distance]) return false;
  return true;
}

function dictionaryOf(offsets: Int32Array, text: string): [codes: Leaf, entries: Leaf] | undefined {
  const codes = new Uint16Array(offsets.length - 1);
  const entries: string[] = [];
  const units = unitsOf(text);
  firstRows.fill(0);
  for (let row = 0; row < codes.length; row++) {
    let slot = slotOf(units, offsets[row], offsets[row + 1]);
    while (firstRows[slot] > 0 && !areEqual(units, offsets, row, firstRows[slot] - 1))
      slot = (slot + 1) & (firstRows.length - 1);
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
    if (typeof text !== 'string' || offsets.length <= MIN_VALUES || text.length > BATCH_BYTES) continue;
    const dictionary = dictionaryOf(offsets, text);
    if (dictionary) leaves.splice(i - 1, 2, ...dictionary);
  }
  return new Batch(batch.shape, batch.length, leaves);
}
