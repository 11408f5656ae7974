import { CorruptDataError } from '../../errors.js';
import { bytesOf } from '../../values/value-kinds.js';
import { Batch, isLatin1, type Leaf } from './batch.js';
import { FRAME_HEADER_BYTES, finishFrame } from './frame.js';
import { MAX_VARIANTS, parseShape, type Shape, VARIANT_BITS } from './shape.js';

// A frame's body is its row count (32 bits) and then sections: the shape's signature, and one for each leaf.
// A section is a byte that names its encoding, its length in bytes (32 bits), and its content. Offsets are stored
// as the lengths between them, and a union's slots as their variants.
const ENCODING = {
  constant: 0,
  uint8: 1,
  uint16: 2,
  int32: 3,
  float64: 4,
  latin1: 5,
  utf16: 6,
  packed: 7,
  int64: 8,
} as const;
const SECTION_HEADER_BYTES = 5;
/** Longer columns take at least a byte a value, so a small frame cannot ask for much memory. */
const MAX_CONSTANT_VALUES = 65_536;

type Section = readonly [encoding: number, content: ArrayBufferView | string];

// A loop ends its function: V8 compiles a long one midway, and would undo that at each exit to code that has not yet run.
function bitsSetIn(values: Int32Array): number {
  let bits = 0;
  for (let i = 0; i < values.length; i++) bits |= values[i];
  return bits;
}

function allEqual(values: Int32Array): boolean {
  for (let i = 1; i < values.length; i++) if (values[i] !== values[0]) return false;
  return true;
}

function intSection(values: Int32Array): Section {
  const bits = bitsSetIn(values);
  if (values.length <= MAX_CONSTANT_VALUES && allEqual(values)) return [ENCODING.constant, Int32Array.of(bits)];
  if (bits >>> 8 === 0) return [ENCODING.uint8, new Uint8Array(values)];
  return bits >>> 16 === 0 ? [ENCODING.uint16, new Uint16Array(values)] : [ENCODING.int32, values];
}

function lengthsOf(offsets: Int32Array): Int32Array {
  const lengths = new Int32Array(offsets.length - 1);
  for (let i = 0; i < lengths.length; i++) lengths[i] = offsets[i + 1] - offsets[i];
  return lengths;
}

function variantsOf(slots: Int32Array): Int32Array {
  const variants = new Int32Array(slots.length);
  for (let i = 0; i < slots.length; i++) variants[i] = slots[i] & (MAX_VARIANTS - 1);
  return variants;
}

/** Turns variants into slots, in place, and counts each. */
function numberVariants(slots: Int32Array, counts: Int32Array): void {
  for (let i = 0; i < slots.length; i++) {
    const variant = slots[i];
    if (variant >>> 0 >= counts.length) throw new RangeError('A union has no such variant.');
    slots[i] = (counts[variant]++ << VARIANT_BITS) | variant;
  }
}

/** Most 64-bit integers are small, and are stored as other integers are. */
function bigIntSection(values: BigInt64Array): Section {
  const words = new Int32Array(values.buffer, values.byteOffset, 2 * values.length);
  const narrow = new Int32Array(values.length);
  return narrowed(words, narrow) ? intSection(narrow) : [ENCODING.int64, values];
}

function narrowed(words: Int32Array, narrow: Int32Array): boolean {
  for (let i = 0; i < narrow.length; i++) {
    if (words[2 * i + 1] !== words[2 * i] >> 31) return false;
    narrow[i] = words[2 * i];
  }
  return true;
}

function extendSigns(narrow: Int32Array, words: Int32Array): void {
  for (let i = 0; i < narrow.length; i++) {
    words[2 * i] = narrow[i];
    words[2 * i + 1] = narrow[i] >> 31;
  }
}

/** UTF-16 rather than UTF-8: it is a plain copy, and keeps lone surrogates. */
const textSection = (text: string): Section => [isLatin1(text) ? ENCODING.latin1 : ENCODING.utf16, text];

function sizeOf([encoding, content]: Section): number {
  if (typeof content !== 'string') return content.byteLength;
  return encoding === ENCODING.utf16 ? content.length * 2 : content.length;
}

export function encodeBatch(batch: Batch, tag = 0): Buffer {
  const sections = [textSection(batch.shape.signature)];
  let next = 0;
  const add = ({ kind, items }: Shape): void => {
    if (kind === 'int' || kind === 'boolean') sections.push(intSection(batch.leaves[next++] as Int32Array));
    else if (kind === 'float' || kind === 'date')
      sections.push([ENCODING.float64, batch.leaves[next++] as Float64Array]);
    else if (kind === 'bigint') sections.push(bigIntSection(batch.leaves[next++] as BigInt64Array));
    else if (kind === 'union') sections.push(intSection(variantsOf(batch.leaves[next++] as Int32Array)));
    else if (kind === 'any') sections.push([ENCODING.packed, batch.leaves[next++] as Uint8Array]);
    else if (kind === 'list' || kind === 'string')
      sections.push(intSection(lengthsOf(batch.leaves[next++] as Int32Array)));
    if (kind === 'string') sections.push(textSection(batch.leaves[next++] as string));
    items.forEach(add);
  };
  add(batch.shape);

  const size = sections.reduce((sum, section) => sum + SECTION_HEADER_BYTES + sizeOf(section), FRAME_HEADER_BYTES + 4);
  const frame = Buffer.allocUnsafe(size);
  let at = frame.writeUInt32LE(batch.length, FRAME_HEADER_BYTES);
  for (const section of sections) {
    const [encoding, content] = section;
    frame[at] = encoding;
    at = frame.writeUInt32LE(sizeOf(section), at + 1);
    if (typeof content !== 'string') frame.set(bytesOf(content), at);
    else frame.write(content, at, encoding === ENCODING.utf16 ? 'utf16le' : 'latin1');
    at += sizeOf(section);
  }
  return finishFrame(frame, tag);
}

/** The batch shares no memory with the frame. */
export function decodeBatch(frame: Buffer): Batch {
  try {
    const sections = new SectionReader(frame);
    const rows = frame.readUInt32LE(FRAME_HEADER_BYTES);
    const shape = parseShape(sections.text());
    const leaves: Leaf[] = [];
    sections.readLeaves(shape, rows, leaves);
    return new Batch(shape, rows, leaves);
  } catch (cause) {
    throw new CorruptDataError('A frame of a block is malformed.', { cause });
  }
}

class SectionReader {
  #at = FRAME_HEADER_BYTES + 4;
  #encoding = 0;
  readonly #frame: Buffer;

  constructor(frame: Buffer) {
    this.#frame = frame;
  }

  readLeaves(shape: Shape, count: number, leaves: Leaf[]): void {
    const { kind } = shape;
    const most = kind === 'none' ? 0 : Math.max(MAX_CONSTANT_VALUES, this.#frame.length);
    if (count > most) throw new RangeError('A column has more values than its frame can hold.');
    if (kind === 'int' || kind === 'boolean') leaves.push(this.#ints(new Int32Array(count)));
    else if (kind === 'float' || kind === 'date') leaves.push(fill(new Float64Array(count), this.#next()));
    else if (kind === 'any') leaves.push(new Uint8Array(this.#next()));
    else if (kind === 'bigint') leaves.push(this.#bigInts(new BigInt64Array(count)));
    else if (kind === 'union') {
      const [slots, counts] = [this.#ints(new Int32Array(count)), new Int32Array(shape.items.length)];
      numberVariants(slots, counts);
      leaves.push(slots);
      for (const [variant, item] of shape.items.entries()) this.readLeaves(item, counts[variant], leaves);
    } else if (kind === 'string' || kind === 'list') {
      const offsets = new Int32Array(count + 1);
      this.#ints(offsets.subarray(1));
      for (let i = 1; i <= count; i++) {
        offsets[i] += offsets[i - 1];
        if (offsets[i] < offsets[i - 1]) throw new RangeError('A length is negative.');
      }
      leaves.push(offsets);
      if (kind === 'string') leaves.push(this.text());
      else this.readLeaves(shape.items[0], offsets[count], leaves);
    } else for (const item of shape.items) this.readLeaves(item, count, leaves);
  }

  text(): string {
    const content = this.#next();
    return content.toString(this.#encoding === ENCODING.utf16 ? 'utf16le' : 'latin1');
  }

  #ints(values: Int32Array): Int32Array {
    const content = this.#next();
    if (this.#encoding === ENCODING.constant) return values.fill(content.readInt32LE());
    if (this.#encoding === ENCODING.int32) return fill(values, content);
    const narrow = this.#encoding === ENCODING.uint8 ? new Uint8Array(values.length) : new Uint16Array(values.length);
    values.set(fill(narrow, content));
    return values;
  }

  #bigInts(values: BigInt64Array): BigInt64Array {
    if (this.#frame[this.#at] === ENCODING.int64) return fill(values, this.#next());
    extendSigns(this.#ints(new Int32Array(values.length)), new Int32Array(values.buffer));
    return values;
  }

  #next(): Buffer {
    const start = this.#at + SECTION_HEADER_BYTES;
    this.#encoding = this.#frame[this.#at];
    this.#at = start + this.#frame.readUInt32LE(this.#at + 1);
    if (this.#at > this.#frame.length) throw new RangeError('A section runs past its frame.');
    return this.#frame.subarray(start, this.#at);
  }
}

/** Copied byte by byte, since a section may start at any alignment. */
function fill<T extends ArrayBufferView>(target: T, content: Buffer): T {
  if (target.byteLength !== content.length) throw new RangeError('A section has the wrong length for its rows.');
  bytesOf(target).set(content);
  return target;
}
