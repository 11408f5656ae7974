import { InputError } from '../errors.js';
import type { FileSlice } from '../protocol/files.js';
import type { ObjectStore } from '../storage/object-store.js';
import type { Compression } from './compression.js';
import { COMPRESSIONS } from './compressions/registry.js';
import type { OpenSlice } from './format.js';
import { StoredFile } from './stored-file.js';

/** Every task of a file judges its encoding and layout from the same first bytes, so they all agree. */
export const HEAD_BYTES = 64 * 1024;
/** Firehose compresses again what CloudWatch Logs sends it compressed. */
const MAX_LAYERS = 2;

/** What a file holds, with any compression undone. Offsets count bytes of that content. */
export class FileContent {
  /** The layer that this one was unpacked from. */
  readonly #packed: FileContent | undefined;

  private constructor(
    readonly stored: StoredFile,
    readonly compression: Compression | undefined,
    readonly head: Buffer,
    /** Whether the head is all there is. */
    readonly isShort: boolean,
    packed?: FileContent,
  ) {
    this.#packed = packed;
  }

  /** Goes by the first bytes, not the name: downloads often keep `.gz` after they were unpacked, or lack it. */
  static async open(stored: StoredFile, layers = MAX_LAYERS): Promise<FileContent> {
    const head = await stored.get(0, Math.min(HEAD_BYTES, stored.size));
    let content = new FileContent(stored, undefined, head, head.length === stored.size);
    for (let layer = 0; layer < layers; layer++) {
      // The name speaks only of the outer layer.
      const compression = COMPRESSIONS.find((each) => each.matches(content.head, layer === 0 ? stored.path : ''));
      if (!compression) break;
      content = await content.#unpacked(compression);
    }
    return content;
  }

  async #unpacked(compression: Compression): Promise<FileContent> {
    const chunks: Buffer[] = [];
    let length = 0;
    for await (const chunk of compression.decompress(this)) {
      chunks.push(chunk);
      length += chunk.length;
      if (length > HEAD_BYTES) break;
    }
    const head = Buffer.concat(chunks, Math.min(length, HEAD_BYTES));
    return new FileContent(this.stored, compression, head, length <= HEAD_BYTES, this);
  }

  get path(): string {
    return this.stored.path;
  }

  /** A compressed file cannot be entered midway, so its first slice takes all of it. */
  rangeOf({ start, end }: FileSlice): [start: number, end: number] {
    if (!this.compression) return [start, end];
    return start === 0 ? [0, Number.POSITIVE_INFINITY] : [0, 0];
  }

  async *from(start: number, likelyEnd?: number): AsyncGenerator<Buffer> {
    if (start < this.head.length) yield this.head.subarray(start);
    if (this.isShort) return;
    const rest = Math.max(start, this.head.length);
    if (!this.compression || !this.#packed) return yield* this.stored.stream(rest, likelyEnd);
    let position = 0;
    for await (const chunk of this.compression.decompress(this.#packed)) {
      for (let at = Math.max(0, rest - position); at < chunk.length; at += HEAD_BYTES) {
        yield chunk.subarray(at, at + HEAD_BYTES);
      }
      position += chunk.length;
    }
  }

  /** The chunks and their join are held together, so a file may take up half of the memory at most. */
  async whole(memoryMb: number, longest: number): Promise<Buffer> {
    const limit = Math.min(longest, (memoryMb / 2) * 2 ** 20);
    const chunks: Buffer[] = [];
    let length = 0;
    for await (const chunk of this.from(0)) {
      chunks.push(chunk);
      length += chunk.length;
      if (Math.max(length, this.stored.size) <= limit) continue;
      throw new InputError(
        `${this.path} holds more than ${Math.floor(limit / 2 ** 20)} MB, too much to hold at once in a container of ` +
          `${memoryMb} MB. Give containers more memory, or use a reader that streams.`,
      );
    }
    return Buffer.concat(chunks);
  }
}

/** For a reader whose rows come from a file's content. */
export function openingContent(
  { store }: { readonly store: ObjectStore },
  rowsOf: (content: FileContent, slice: FileSlice) => AsyncIterable<unknown[]>,
  layersOf?: (path: string) => number,
): OpenSlice {
  return async (slice) =>
    rowsOf(await FileContent.open(new StoredFile(slice.file, store), layersOf?.(slice.file.path)), slice);
}
