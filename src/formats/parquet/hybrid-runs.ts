/** Decodes Parquet's mix of repeated and bit-packed runs until `out` is full. */
export function readHybridRuns(bytes: Buffer, width: number, out: Uint8Array | Int32Array): void {
  if (width === 0) {
    out.fill(0);
    return;
  }
  if (width > 31) throw new Error(`a run has values of ${width} bits`);
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  let at = 0;
  for (let filled = 0; filled < out.length; ) {
    let header = 0;
    for (let scale = 1, byte = 0x80; byte >= 0x80; scale *= 128) {
      if (at >= bytes.length || scale > 2 ** 28) throw new Error('a run of values is cut short');
      byte = bytes[at++];
      header += (byte & 0x7f) * scale;
    }
    const length = Math.floor(header / 2);
    if (header % 2 === 0) {
      const valueBytes = (width + 7) >> 3;
      out.fill(bytes.readUIntLE(at, valueBytes), filled, filled + length);
      at += valueBytes;
      filled += length;
      continue;
    }
    const count = Math.min(length * 8, out.length - filled);
    if (at + Math.ceil((count * width) / 8) > bytes.length) throw new Error('a run of values is cut short');
    // A word is read for each value, so the last few of a page go the slow way.
    const inWords = width > 25 ? 0 : Math.max(0, Math.min(count, Math.floor((8 * (bytes.length - at - 4)) / width)));
    unpackWords(view, at, width, out, filled, filled + inWords);
    unpackBytes(bytes, at, width, out, filled, filled + inWords, filled + count);
    at += length * width;
    filled += count;
  }
}

/** Whether the bytes say, in the usual way, that all `count` levels are this one. */
export function isOneRun(bytes: Buffer, level: number, count: number): boolean {
  let at = 0;
  let header = count * 2;
  for (; header >= 0x80; header = Math.floor(header / 0x80)) if (bytes[at++] !== (header % 0x80) + 0x80) return false;
  return bytes[at] === header && bytes[at + 1] === level;
}

function unpackWords(
  view: DataView,
  start: number,
  width: number,
  out: Uint8Array | Int32Array,
  from: number,
  to: number,
) {
  const mask = (1 << width) - 1;
  for (let index = from, at = start, bit = 0; index < to; index++) {
    out[index] = (view.getInt32(at, true) >>> bit) & mask;
    bit += width;
    at += bit >> 3;
    bit &= 7;
  }
}

/** The run's values go in `out` from `first` on. Those before `from` are there already. */
function unpackBytes(
  bytes: Buffer,
  start: number,
  width: number,
  out: Uint8Array | Int32Array,
  first: number,
  from: number,
  to: number,
) {
  for (let index = from, bit = (from - first) * width; index < to; index++, bit += width) {
    const at = start + Math.floor(bit / 8);
    out[index] = Math.floor(bytes.readUIntLE(at, Math.min(5, bytes.length - at)) / 2 ** (bit % 8)) % 2 ** width;
  }
}
