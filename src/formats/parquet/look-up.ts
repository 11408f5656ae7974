import type { Entries } from '../field-test.js';
import type { Selection } from '../selection.js';

// Puts what the code of each of `rows` stands for at its place in `places`. It is the same loop twice, so that V8 need
// not box what it copies between typed arrays.

export const NULL_CODE = -1;

function notInDictionary(): never {
  throw new Error('a value is not in its dictionary');
}

export function lookUpValues(
  { values, size }: Entries,
  codes: Int32Array,
  rows: Selection,
  out: unknown[],
  places: Selection,
): void {
  for (let at = 0; at < rows.length; at++) {
    const code = codes[rows[at]];
    if (code >= size) notInDictionary();
    out[places[at]] = code === NULL_CODE ? null : values[code];
  }
}

export function lookUpFloats(
  floats: Float64Array,
  codes: Int32Array,
  rows: Selection,
  out: Float64Array,
  places: Selection,
): void {
  for (let at = 0, size = floats.length; at < rows.length; at++) {
    const code = codes[rows[at]];
    if (code >= size) notInDictionary();
    out[places[at]] = floats[code];
  }
}
