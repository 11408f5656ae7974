/** Decodes Parquet's mix of repeated and bit-packed runs until `out` is full. */
export function readHybridRuns(bytes: Buffer, width: number, out: Uint8Array | Int32Array): void {
  if (width === 0) return;
  if (width > 31) throw new Error(`a run has values of ${width} bits`);
  const mask = (2 ** width - 1) | 0;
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
    if (width <= 24) unpackNarrow(bytes, at, width, mask, out, filled, filled + count);
    else unpackWide(bytes, at, width, out, filled, filled + count);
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

function unpackNarrow(
  bytes: Buffer,
  start: number,
  width: number,
  mask: number,
  out: Uint8Array | Int32Array,
  from: number,
  to: number,
) {
  let at = start;
  let held = 0;
  let heldBits = 0;
  for (let index = from; index < to; index++) {
    for (; heldBits < width; heldBits += 8) held |= bytes[at++] << heldBits;
    out[index] = held & mask;
    held >>>= width;
    heldBits -= width;
  }
}

/** Too wide for 32-bit shifts. */
function unpackWide(
  bytes: Buffer,
  start: number,
  width: number,
  out: Uint8Array | Int32Array,
  from: number,
  to: number,
) {
  for (let index = from, bit = 0; index < to; index++, bit += width) {
    const at = start + Math.floor(bit / 8);
    out[index] = Math.floor(bytes.readUIntLE(at, Math.min(5, bytes.length - at)) / 2 ** (bit % 8)) % 2 ** width;
  }
}
