import type { Encoding, SchemaElement } from 'hyparquet';
import { interned } from '../../storage/codec/shape.js';
import type { Entries } from '../field-test.js';
import { everyRow, type Selection } from '../selection.js';
import { HybridRuns, readHybridRuns } from './hybrid-runs.js';
import type { Conversion } from './leaf-values.js';
import type { Library } from './library.js';
import type { Scratch } from './scratch.js';

/**
 * Passes a page's next `count` values, whose places in `out` are from `at` on. It need fill only those in `wanted`.
 * They are made only then, which keeps a page small.
 */
export type ValueReader = (out: unknown[], at: number, count: number, wanted: Selection) => void;

/** The same for numbers that are seldom small integers, each of which an ordinary array would have to box. */
export type FloatReader = (out: Float64Array, at: number, count: number) => void;

/** Either takes up where the other has left off. */
export interface PlainValues {
  readonly read: ValueReader;
  readonly readFloats?: FloatReader;
}

export interface CodedValues {
  readonly codes: HybridRuns;
  readonly dictionary: Dictionary;
}

export interface Dictionary extends Entries {
  readonly floats?: Float64Array;
}

export interface LeafType extends Conversion {
  readonly element: SchemaElement;
  readonly library: Library;
  readonly scratch: Scratch;
}

type Convert = (stored: unknown) => unknown;

/** The strings of a dictionary this small are made V8's own, which it compares with a literal by their address. */
const MAX_INTERNED = 256;

export function readDictionary(bytes: Buffer, size: number, leaf: LeafType): Dictionary {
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
    return { size, values: floats, floats };
  }
  // No value takes less than a bit, so a damaged size cannot ask for much.
  if (size > 8 * bytes.length) throw new Error('a page has fewer values than it says');
  const values = scratch.values(size);
  read(values, 0, size, everyRow(0, size));
  for (let at = 0; leaf.isText && size <= MAX_INTERNED && at < size; at++) values[at] = interned(values[at] as string);
  const used = leaf.isFloat ? values.slice(0, size) : undefined;
  const floats = used?.every((value) => typeof value === 'number') ? new Float64Array(used) : undefined;
  return { size, values, floats };
}

export function pageValues(
  bytes: Buffer,
  encoding: Encoding,
  count: number,
  leaf: LeafType,
  dictionary: Dictionary = { size: 0, values: [] },
): PlainValues | CodedValues {
  if (encoding !== 'PLAIN_DICTIONARY' && encoding !== 'RLE_DICTIONARY')
    return plainValues(bytes, encoding, count, leaf);
  return { codes: new HybridRuns(bytes.subarray(1), count === 0 ? 0 : bytes.readUInt8(0)), dictionary };
}

function plainValues(bytes: Buffer, encoding: Encoding, count: number, leaf: LeafType): PlainValues {
  const convert = leaf.convert as Convert | undefined;
  if (count === 0) return { read() {} };
  if (encoding === 'PLAIN' && leaf.element.type === 'BYTE_ARRAY' && leaf.isText)
    return { read: plainText(bytes, convert as Convert) };
  if (encoding === 'PLAIN' && leaf.element.type === 'INT64' && leaf.convertSmall)
    return plainIntegers(bytes, count, leaf, convert as Convert);
  return copy(storedValues(bytes, encoding, count, leaf), convert);
}

function copy(values: ArrayLike<unknown>, convert: Convert | undefined): PlainValues {
  let next = 0;
  const read: ValueReader = (out, at, count, wanted) => {
    const shift = next - at;
    if (convert) for (let k = 0; k < wanted.length; k++) out[wanted[k]] = convert(values[wanted[k] + shift]);
    else for (let k = 0; k < wanted.length; k++) out[wanted[k]] = values[wanted[k] + shift];
    next += count;
  };
  if (convert || !(values instanceof Float64Array || values instanceof Float32Array)) return { read };
  const readFloats: FloatReader = (out, at, count) => {
    out.set(values.subarray(next, next + count), at);
    next += count;
  };
  return { read, readFloats };
}

/** The high word of an integer that a number surely holds is within this of zero. */
const MAX_HIGH_WORD = 2 ** 21 - 1;

function plainIntegers(
  bytes: Buffer,
  total: number,
  { convertSmall, divisor }: LeafType,
  convert: Convert,
): PlainValues {
  if (8 * total > bytes.length) throw new Error('a page has fewer values than it says');
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  let next = 0;
  const read: ValueReader = (out, at, count, wanted) => {
    readIntegers(view, next - 8 * at, out, wanted, convertSmall as (stored: number) => unknown, convert);
    next += 8 * count;
  };
  const readFloats: FloatReader = (out, at, count) => {
    readDecimals(view, next, out, at, count, divisor as number);
    next += 8 * count;
  };
  return { read, readFloats: divisor ? readFloats : undefined };
}

/** `start` is where the value for the place 0 would be. */
function readIntegers(
  view: DataView,
  start: number,
  out: unknown[],
  wanted: Selection,
  convertSmall: (stored: number) => unknown,
  convert: Convert,
): void {
  for (let k = 0; k < wanted.length; k++) {
    const place = wanted[k];
    const position = start + 8 * place;
    const low = view.getInt32(position, true);
    const high = view.getInt32(position + 4, true);
    if (high === low >> 31) out[place] = convertSmall(low);
    else if (Math.abs(high) <= MAX_HIGH_WORD) out[place] = convertSmall(high * 2 ** 32 + (low >>> 0));
    else out[place] = convert(view.getBigInt64(position, true));
  }
}

function readDecimals(
  view: DataView,
  start: number,
  out: Float64Array,
  at: number,
  count: number,
  divisor: number,
): void {
  for (let index = 0, position = start; index < count; index++, position += 8) {
    out[at + index] = (view.getInt32(position + 4, true) * 2 ** 32 + view.getUint32(position, true)) / divisor;
  }
}

/** Decodes a batch as Latin-1 in one call and cuts the ASCII strings from that; only the others are decoded singly. */
function plainText(bytes: Buffer, convert: Convert): ValueReader {
  let position = 0;
  return (out, at, count, wanted) => {
    const first = position;
    let last = first;
    for (let index = 0; index < count; index++) last += 4 + bytes.readUInt32LE(last);
    if (last > bytes.length) throw new Error('a string runs past the end of its page');
    const text = bytes.toString('latin1', first, last);
    for (let place = at, k = 0; k < wanted.length; place++) {
      const start = position + 4;
      position = start + bytes.readUInt32LE(position);
      if (place !== wanted[k]) continue;
      k++;
      let bits = 0;
      for (let byte = start; byte < position; byte++) bits |= bytes[byte];
      out[place] = bits < 0x80 ? text.slice(start - first, position - first) : convert(bytes.subarray(start, position));
    }
    position = last;
  };
}

const PLAIN_BYTES: Readonly<Record<string, number>> = { BOOLEAN: 1 / 8, INT64: 8, DOUBLE: 8 };

function storedValues(
  bytes: Buffer,
  encoding: Encoding,
  count: number,
  { element, library }: LeafType,
): ArrayLike<unknown> {
  const reader = { view: new DataView(bytes.buffer, bytes.byteOffset, bytes.length), offset: 0 };
  const type = element.type === 'INT96' ? 'FIXED_LEN_BYTE_ARRAY' : (element.type ?? 'BYTE_ARRAY');
  const length = element.type === 'INT96' ? 12 : element.type_length;
  const decoded = decode();
  // The library reads from the memory behind the page, wherever that ends.
  if (reader.offset > bytes.length) throw new Error('values run past the end of their page');
  return decoded;

  function decode(): ArrayLike<unknown> {
    if (encoding === 'PLAIN' || encoding === 'BYTE_STREAM_SPLIT') {
      const least = type === 'FIXED_LEN_BYTE_ARRAY' ? Math.max(1, length ?? 1) : (PLAIN_BYTES[type] ?? 4);
      if (count * least > bytes.length) throw new Error('a page has fewer values than it says');
      return (encoding === 'PLAIN' ? plain : library.byteStreamSplit)(reader, count, type, length);
    }
    if (encoding === 'RLE' && type === 'BOOLEAN') {
      const bits = new Uint8Array(count);
      readHybridRuns(bytes.subarray(4), 1, bits);
      return Array.from(bits, Boolean);
    }
    if (encoding === 'DELTA_BINARY_PACKED') {
      const values = type === 'INT32' ? new Int32Array(count) : new BigInt64Array(count);
      library.delta.deltaBinaryUnpack(reader, count, values);
      return values;
    }
    if (encoding !== 'DELTA_LENGTH_BYTE_ARRAY' && encoding !== 'DELTA_BYTE_ARRAY') {
      throw new Error(`it uses the encoding ${encoding}`);
    }
    const values = new Array<Uint8Array>(count);
    const { deltaByteArray, deltaLengthByteArray } = library.delta;
    (encoding === 'DELTA_BYTE_ARRAY' ? deltaByteArray : deltaLengthByteArray)(reader, count, values);
    return values;
  }

  function plain(): ArrayLike<unknown> {
    return library.readPlain(reader, type, count, length);
  }
}
