import { everyRow, type Selection } from '../selection.js';

type Integers = Uint8Array | Int32Array;

/** A value of more bits may not lie within one word. */
const MAX_WORD_WIDTH = 25;

/** Reads Parquet's mix of repeated and bit-packed runs. */
export class HybridRuns {
  readonly #bytes: Buffer;
  readonly #view: DataView;
  readonly #width: number;
  /** The last bit from which a value can be read with a whole word. */
  readonly #lastWordBit: number;
  #nextRun = 0;
  /** Of the current run: the values that are left, and the one that it repeats, or -1 if it is packed. */
  #left = 0;
  #repeated = 0;
  /** Of a packed run: where it starts, and how many of its values are behind. */
  #start = 0;
  #taken = 0;

  constructor(bytes: Buffer, width: number) {
    if (width > 31) throw new Error(`a run has values of ${width} bits`);
    this.#bytes = bytes;
    this.#view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    this.#width = width;
    this.#lastWordBit = width > MAX_WORD_WIDTH ? -1 : Math.min(2 ** 30, 8 * (bytes.length - 4));
    if (width === 0) this.#left = 2 ** 31 - 1;
  }

  /** Passes the next `count` values, whose places in `out` are from `at` on. It need fill only those in `wanted`. */
  read(out: Integers, at: number, count: number, wanted: Selection): void {
    // Picking a value takes several times as long as unpacking one of many.
    const isDense = 3 * wanted.length >= count;
    for (let from = at, next = 0, end = at + count; from < end; ) {
      while (this.#left === 0) this.#openRun();
      const width = this.#width;
      const bit = 8 * this.#start + this.#taken * width;
      const inWords = this.#repeated >= 0 ? this.#left : Math.floor((this.#lastWordBit - bit) / width) + 1;
      const to = Math.min(end, from + Math.min(this.#left, Math.max(1, inWords)));
      if (this.#repeated >= 0) {
        if (isDense) for (let place = from; place < to; place++) out[place] = this.#repeated;
        else for (; next < wanted.length && wanted[next] < to; next++) out[wanted[next]] = this.#repeated;
      } else if (inWords <= 0) {
        out[from] = unpackOne(this.#bytes, bit, width);
        if (next < wanted.length && wanted[next] === from) next++;
      } else if (isDense) unpackWords(this.#view, bit, width, out, from, to);
      else next = pickWords(this.#view, bit, width, out, from, to, wanted, next);
      this.#left -= to - from;
      this.#taken += to - from;
      from = to;
    }
  }

  #openRun(): void {
    const bytes = this.#bytes;
    let header = 0;
    for (let scale = 1, byte = 0x80; byte >= 0x80; scale *= 128) {
      if (this.#nextRun >= bytes.length || scale > 2 ** 28) throw new Error('a run of values is cut short');
      byte = bytes[this.#nextRun++];
      header += (byte & 0x7f) * scale;
    }
    const length = Math.floor(header / 2);
    const isPacked = header % 2 === 1;
    const valueBytes = (this.#width + 7) >> 3;
    this.#start = this.#nextRun;
    this.#taken = 0;
    this.#left = isPacked ? 8 * length : length;
    this.#repeated = isPacked ? -1 : bytes.readUIntLE(this.#start, valueBytes);
    if (this.#repeated >= 2 ** 31) throw new Error('a run repeats a value that is too large');
    this.#nextRun += isPacked ? length * this.#width : valueBytes;
  }
}

/** All the values at once. */
export function readHybridRuns(bytes: Buffer, width: number, out: Integers): void {
  new HybridRuns(bytes, width).read(out, 0, out.length, everyRow(0, out.length));
}

/** Whether the bytes say, in the usual way, that all `count` levels are this one. */
export function isOneRun(bytes: Buffer, level: number, count: number): boolean {
  let at = 0;
  let header = count * 2;
  for (; header >= 0x80; header = Math.floor(header / 0x80)) if (bytes[at++] !== (header % 0x80) + 0x80) return false;
  return bytes[at] === header && bytes[at + 1] === level;
}

function unpackWords(view: DataView, firstBit: number, width: number, out: Integers, from: number, to: number): void {
  const mask = (1 << width) - 1;
  let [place, bit] = [from, firstBit | 0];
  // Narrow values come two from a word.
  for (; 2 * width <= MAX_WORD_WIDTH && place + 1 < to; place += 2, bit = (bit + 2 * width) | 0) {
    const word = view.getInt32(bit >> 3, true) >> (bit & 7);
    out[place] = word & mask;
    out[place + 1] = (word >> width) & mask;
  }
  for (; place < to; place++, bit = (bit + width) | 0) out[place] = (view.getInt32(bit >> 3, true) >> (bit & 7)) & mask;
}

/** Gives the index in `wanted` of the first place that is past these values. */
function pickWords(
  view: DataView,
  firstBit: number,
  width: number,
  out: Integers,
  from: number,
  to: number,
  wanted: Selection,
  first: number,
): number {
  const mask = (1 << width) - 1;
  let next = first;
  for (const { length } = wanted; next < length; next++) {
    const place = wanted[next];
    if (place >= to) break;
    const bit = (firstBit + Math.imul(place - from, width)) | 0;
    out[place] = (view.getInt32(bit >> 3, true) >> (bit & 7)) & mask;
  }
  return next;
}

/** For wide values, and for those so near the end that a word would reach past it. */
function unpackOne(bytes: Buffer, bit: number, width: number): number {
  if (bit + width > 8 * bytes.length) throw new Error('a run of values is cut short');
  const at = Math.floor(bit / 8);
  let word = 0;
  for (let byte = Math.min(at + 4, bytes.length - 1); byte >= at; byte--) word = word * 256 + bytes[byte];
  return Math.floor(word / (1 << (bit % 8))) & (-1 >>> (32 - width));
}
