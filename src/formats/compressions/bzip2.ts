/// <reference path="./unbzip2-stream.d.ts" />
import { ByteQueue } from '../byte-queue.js';
import { brokenFile, type Compression, hasExtension, type Packed } from '../compression.js';

const BLOCK_UNIT = 100_000;
/** A block has up to 900,000 symbols, of up to 20 bits. */
const MAX_PACKED_BLOCK_BYTES = 2.5 * 2 ** 20;
const CHUNK_BYTES = 256 * 1024;

export const bzip2: Compression = {
  name: 'bzip2',
  extensions: ['.bz2', '.bzip2'],
  expansion: 6,
  matches(head, path) {
    const start = head.toString('latin1', 0, 10);
    // The mark of a block, or that of the end of an empty stream.
    return /^BZh[1-9](1AY&SY|.rE8P\x90)/.test(start) || (hasExtension(path, bzip2) && /^B(Z(h.*)?)?$/s.test(start));
  },
  decompress,
};

/** The package's own stream holds all that it is given, so its decoder is driven here, a block at a time. */
async function* decompress(file: Packed): AsyncGenerator<Buffer> {
  const { default: decoder } = await import('unbzip2-stream/lib/bzip2.js');
  const queue = new ByteQueue(file.from(0));
  const bits = new Bits();
  const output = new Output();
  let work = new Int32Array(0);
  /** Null between streams, of which parallel compressors write many. */
  let checksum: number | null = null;
  try {
    for (;;) {
      await queue.take(bits.dropWholeBytes());
      bits.bytes = await queue.peek(MAX_PACKED_BLOCK_BYTES);
      if (checksum === null && bits.bytes.length === 0) return;
      try {
        if (checksum === null) {
          const size = BLOCK_UNIT * decoder.header(bits.read);
          if (size !== work.length) work = new Int32Array(size);
        }
        checksum = decoder.decompress(bits.read, output.write, work, work.length, checksum ?? 0);
      } catch (error) {
        throw brokenFile('bzip2', file, bits.isUsedUp ? 'is cut short' : 'is damaged', error);
      }
      yield* output.take();
    }
  } finally {
    await queue.close();
  }
}

class Bits {
  bytes: Buffer = Buffer.alloc(0);
  isUsedUp = false;
  #at = 0;

  readonly read = (count: number | null): number => {
    const end = count === null ? (this.#at + 7) & ~7 : this.#at + count;
    const { bytes } = this;
    this.isUsedUp = end > bytes.length * 8;
    if (this.isUsedUp) throw new RangeError('The bits are used up.');
    let value = 0;
    for (let at = this.#at; at < end; at++) value = (value << 1) | ((bytes[at >> 3] >> (7 - (at & 7))) & 1);
    this.#at = end;
    return value;
  };

  /** Gives how many bytes were read to their end, and counts from the one after them. */
  dropWholeBytes(): number {
    const whole = this.#at >> 3;
    this.#at &= 7;
    return whole;
  }
}

class Output {
  #chunks: Buffer[] = [];
  #open = Buffer.allocUnsafe(CHUNK_BYTES);
  #length = 0;

  readonly write = (byte: number): void => {
    this.#open[this.#length++] = byte;
    if (this.#length === CHUNK_BYTES) this.#close();
  };

  take(): Buffer[] {
    if (this.#length > 0) this.#close();
    return this.#chunks.splice(0);
  }

  #close(): void {
    this.#chunks.push(Buffer.from(this.#open.subarray(0, this.#length)));
    this.#length = 0;
  }
}
