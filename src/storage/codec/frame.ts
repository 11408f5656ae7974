import { crc32 } from 'node:zlib';
import { CorruptDataError } from '../../errors.js';

// A frame is three little-endian 32-bit words and a body: its whole length, the CRC-32 of all after that checksum,
// and a tag, which in a shuffle is the reducer's number.
export const FRAME_HEADER_BYTES = 12;
const CHECKED_FROM = 8;

/** Fills in the header of a frame whose body is in place. */
export function finishFrame(frame: Buffer, tag: number): Buffer {
  frame.writeUInt32LE(frame.length, 0);
  frame.writeUInt32LE(tag, 8);
  frame.writeUInt32LE(crc32(frame.subarray(CHECKED_FROM)), 4);
  return frame;
}

export const frameChecksum = (frame: Buffer): number => frame.readUInt32LE(4);
export const frameTag = (frame: Buffer): number => frame.readUInt32LE(8);

/** Cuts bytes that arrive in pieces of any size into frames, and checks each. */
export class FrameSplitter {
  #held: Buffer[] = [];
  #heldBytes = 0;
  #neededBytes = FRAME_HEADER_BYTES;

  *push(piece: Buffer): Generator<Buffer> {
    let rest = piece;
    while (rest.length > 0) {
      if (this.#heldBytes === 0 && rest.length >= FRAME_HEADER_BYTES && lengthOf(rest) <= rest.length) {
        const frame = rest.subarray(0, lengthOf(rest));
        rest = rest.subarray(frame.length);
        yield checked(frame);
        continue;
      }
      const taken = rest.subarray(0, this.#neededBytes - this.#heldBytes);
      rest = rest.subarray(taken.length);
      this.#held.push(taken);
      this.#heldBytes += taken.length;
      if (this.#heldBytes < this.#neededBytes) return;
      const joined = Buffer.concat(this.#held);
      const whole = lengthOf(joined) === joined.length;
      this.#held = whole ? [] : [joined];
      this.#heldBytes = whole ? 0 : joined.length;
      this.#neededBytes = whole ? FRAME_HEADER_BYTES : lengthOf(joined);
      if (whole) yield checked(joined);
    }
  }

  end(): void {
    if (this.#heldBytes > 0) throw new CorruptDataError('A block ends in the middle of a frame.');
  }
}

/** The frames of bytes that are all at hand. */
export function* framesOf(bytes: Buffer): Generator<Buffer> {
  const splitter = new FrameSplitter();
  yield* splitter.push(bytes);
  splitter.end();
}

function lengthOf(header: Buffer): number {
  const length = header.readUInt32LE(0);
  if (length < FRAME_HEADER_BYTES) throw new CorruptDataError('A frame of a block has an impossible length.');
  return length;
}

function checked(frame: Buffer): Buffer {
  if (crc32(frame.subarray(CHECKED_FROM)) === frameChecksum(frame)) return frame;
  throw new CorruptDataError('A frame of a block does not match its checksum.');
}
