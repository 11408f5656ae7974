import type { Encoding, SchemaElement } from 'hyparquet';
import type { Selection } from '../selection.js';
import { readHybridRuns } from './hybrid-runs.js';
import { decimalAt, type Int64Conversion, integerAt, isReadInPlace, viewOfIntegers } from './int64.js';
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

export interface LeafType extends Conversion {
  readonly element: SchemaElement;
  readonly library: Library;
  readonly scratch: Scratch;
}

type Convert = (stored: unknown) => unknown;

export function plainValues(bytes: Buffer, encoding: Encoding, count: number, leaf: LeafType): PlainValues {
  const convert = leaf.convert as Convert | undefined;
  if (count === 0) return { read() {} };
  if (encoding === 'PLAIN' && leaf.element.type === 'BYTE_ARRAY' && leaf.isText)
    return { read: plainText(bytes, convert as Convert) };
  if (encoding === 'PLAIN' && isReadInPlace(leaf)) return plainIntegers(viewOfIntegers(bytes, count), leaf);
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

function plainIntegers(view: DataView, conversion: Int64Conversion): PlainValues {
  const { divisor = 0 } = conversion;
  let next = 0;
  const read: ValueReader = (out, at, count, wanted) => {
    for (let k = 0, shift = next - at, { length } = wanted; k < length; k++) {
      const place = wanted[k];
      out[place] = integerAt(view, place + shift, conversion);
    }
    next += count;
  };
  const readFloats: FloatReader = (out, at, count) => {
    for (let index = 0, first = next; index < count; index++) out[at + index] = decimalAt(view, first + index, divisor);
    next += count;
  };
  return { read, readFloats: divisor ? readFloats : undefined };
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
