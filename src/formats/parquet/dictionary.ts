import { interned } from '../../storage/codec/shape.js';
import type { Entries } from '../field-test.js';
import { everyRow, type Selection } from '../selection.js';
import { decimalAt, type Int64Conversion, integerAt, isReadInPlace, viewOfIntegers } from './int64.js';
import { type LeafType, plainValues } from './page-values.js';

export const NULL_CODE = -1;

/** The strings of a dictionary this small are made V8's own, which it compares with a literal by their address. */
const MAX_INTERNED = 256;
/** Writers keep a dictionary even where few values repeat. Past this size, an entry is decoded only when it is used. */
const MAX_DECODED_INTEGERS = 16_384;

/** Puts what the code of each of `rows` stands for at its place in `places`. */
type LookUp<Out> = (codes: Int32Array, rows: Selection, out: Out, places: Selection) => void;

export interface Dictionary {
  /** Absent unless all are decoded. */
  readonly entries?: Entries;
  readonly lookUp: LookUp<unknown[]>;
  /** The same, if all are numbers that are seldom small integers. No code may be `NULL_CODE`. */
  readonly lookUpFloats?: LookUp<Float64Array>;
}

function notInDictionary(): never {
  throw new Error('a value is not in its dictionary');
}

export function readDictionary(bytes: Buffer, size: number, leaf: LeafType): Dictionary {
  if (size > MAX_DECODED_INTEGERS && isReadInPlace(leaf) && !leaf.makesObjects)
    return inPlace(viewOfIntegers(bytes, size), size, leaf);
  const { element, library, scratch } = leaf;
  const { read, readFloats } = plainValues(
    bytes,
    'PLAIN',
    size,
    leaf.makesObjects ? { element, library, scratch } : leaf,
  );
  if (readFloats) {
    const floats = scratch.floats(size);
    readFloats(floats, 0, size);
    return decoded({ size, values: floats }, floats);
  }
  // No value takes less than a bit, so a damaged size cannot ask for much.
  if (size > 8 * bytes.length) throw new Error('a page has fewer values than it says');
  const values = scratch.values(size);
  read(values, 0, size, everyRow(0, size));
  for (let at = 0; leaf.isText && size <= MAX_INTERNED && at < size; at++) values[at] = interned(values[at] as string);
  return decoded({ size, values }, leaf.isFloat ? asFloats(values, scratch.floats(size)) : undefined);
}

function asFloats(values: readonly unknown[], floats: Float64Array): Float64Array | undefined {
  for (let at = 0; at < floats.length; at++) {
    if (typeof values[at] !== 'number') return undefined;
    floats[at] = values[at] as number;
  }
  return floats;
}

// Each loop is written twice, so that V8 need not box what it copies between typed arrays.

function decoded(entries: Entries, floats?: Float64Array): Dictionary {
  const { values, size } = entries;
  const lookUp: LookUp<unknown[]> = (codes, rows, out, places) => {
    for (let at = 0, { length } = rows; at < length; at++) {
      const code = codes[rows[at]];
      out[places[at]] = code === NULL_CODE ? null : code < size ? values[code] : notInDictionary();
    }
  };
  const lookUpFloats: LookUp<Float64Array> = (codes, rows, out, places) => {
    for (let at = 0, { length } = rows, from = floats as Float64Array; at < length; at++) {
      const code = codes[rows[at]];
      if (code >= size) notInDictionary();
      out[places[at]] = from[code];
    }
  };
  return { entries, lookUp, lookUpFloats: floats && lookUpFloats };
}

function inPlace(view: DataView, size: number, conversion: Int64Conversion): Dictionary {
  const { divisor = 0 } = conversion;
  const lookUp: LookUp<unknown[]> = (codes, rows, out, places) => {
    for (let at = 0, { length } = rows; at < length; at++) {
      const code = codes[rows[at]];
      out[places[at]] = code === NULL_CODE ? null : code < size ? integerAt(view, code, conversion) : notInDictionary();
    }
  };
  const lookUpFloats: LookUp<Float64Array> = (codes, rows, out, places) => {
    for (let at = 0, { length } = rows; at < length; at++) {
      const code = codes[rows[at]];
      if (code >= size) notInDictionary();
      out[places[at]] = decimalAt(view, code, divisor);
    }
  };
  return { lookUp, lookUpFloats: divisor ? lookUpFloats : undefined };
}

export const NO_DICTIONARY = decoded({ size: 0, values: [] });
