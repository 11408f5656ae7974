import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { InputError } from '../errors.js';
import type { FileSlice } from '../protocol/files.js';
import type { StoredFile } from './stored-file.js';

/** Every task of a file judges its encoding and layout from the same first bytes, so they all agree. */
export const HEAD_BYTES = 64 * 1024;

export const hasGzipName = (path: string): boolean => /\.(gz|gzip)$/i.test(path);

/** What a file holds, with any gzip undone. Offsets count bytes of that content. */
export class FileContent {
  private constructor(
    readonly stored: StoredFile,
    readonly gzipped: boolean,
    readonly head: Buffer,
    /** Whether the head is all there is. */
    readonly isShort: boolean,
  ) {}

  /** Goes by the first bytes, not the name: downloads often keep `.gz` after they were unpacked, or lack it. */
  static async open(stored: StoredFile, decompress = true): Promise<FileContent> {
    const head = await stored.get(0, Math.min(HEAD_BYTES, stored.size));
    const raw = new FileContent(stored, false, head, head.length === stored.size);
    const cutInMagic = head.length === 1 && hasGzipName(stored.path);
    if (!decompress || head[0] !== 0x1f || (head[1] !== 0x8b && !cutInMagic)) return raw;
    const chunks: Buffer[] = [];
    let length = 0;
    for await (const chunk of gunzip(raw.from(0), stored)) {
      chunks.push(chunk);
      length += chunk.length;
      if (length > HEAD_BYTES) break;
    }
    return new FileContent(stored, true, Buffer.concat(chunks, Math.min(length, HEAD_BYTES)), length <= HEAD_BYTES);
  }

  get path(): string {
    return this.stored.path;
  }

  /** Gzip cannot be entered midway, so a file's first slice takes all of it. */
  rangeOf({ start, end }: FileSlice): [start: number, end: number] {
    if (!this.gzipped) return [start, end];
    return start === 0 ? [0, Number.POSITIVE_INFINITY] : [0, 0];
  }

  async *from(start: number, likelyEnd?: number): AsyncGenerator<Buffer> {
    if (start < this.head.length) yield this.head.subarray(start);
    if (this.isShort) return;
    const rest = Math.max(start, this.head.length);
    if (!this.gzipped) return yield* this.stored.stream(rest, likelyEnd);
    let position = 0;
    for await (const chunk of gunzip(this.stored.stream(0), this.stored)) {
      for (let at = Math.max(0, rest - position); at < chunk.length; at += HEAD_BYTES) {
        yield chunk.subarray(at, at + HEAD_BYTES);
      }
      position += chunk.length;
    }
  }
}

/** Inflates on the thread pool, a chunk ahead of the caller. */
async function* gunzip(compressed: AsyncIterable<Buffer>, stored: StoredFile): AsyncGenerator<Buffer> {
  const broken = (fault: string, cause?: unknown) =>
    new InputError(`The gzip file ${stored.path} ${fault}. Copy or make it again.`, { cause });
  const inflater = createGunzip({ chunkSize: 4 * HEAD_BYTES });
  // A failure on either side destroys the inflater, and so reaches the loop.
  pipeline(Readable.from(compressed, { highWaterMark: 2 }), inflater, () => {});
  try {
    yield* inflater;
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (!code?.startsWith('Z_')) throw error;
    throw broken(`${code === 'Z_BUF_ERROR' ? 'is cut short' : 'is damaged'} (${message})`, error);
  }
  // zlib takes a zero after a member for padding, and stops there without a word.
  for await (const rest of stored.stream(inflater.bytesWritten)) {
    if (rest.some((byte) => byte !== 0)) throw broken('is damaged (data follows a gap of zeros)');
  }
}
