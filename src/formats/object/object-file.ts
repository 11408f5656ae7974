import { crc32 } from 'node:zlib';
import { CorruptDataError, InputError, SerializationError } from '../../errors.js';
import type { ClassResolver } from '../../protocol/class-resolver.js';
import type { FileSlice, Piece } from '../../protocol/files.js';
import { BlockEncoder, decodeRows } from '../../storage/codec/block.js';
import type { ObjectStore } from '../../storage/object-store.js';
import { ByteQueue } from '../byte-queue.js';
import { FileContent } from '../file-content.js';
import type { ByteSink, RowEncoder } from '../output/row-encoder.js';
import { StoredFile } from '../stored-file.js';

// A stored format: docs/files.md gives its layout, and test/fixtures/data holds files that must keep opening.
const MAGIC = Buffer.from('\x89LRDD\r\n\x1a', 'latin1');
/** Version 2 added kinds of column. One reader serves both. */
const VERSION = 2;
const HEADER_BYTES = MAGIC.length + 4;
/** The number of frames, the checksum and the magic. */
const TAIL_BYTES = 8 + MAGIC.length;

function words(values: readonly number[]): Buffer {
  const bytes = Buffer.alloc(4 * values.length);
  for (const [index, value] of values.entries()) bytes.writeUInt32LE(value, 4 * index);
  return bytes;
}

function trailerOf(lengths: readonly number[]): Buffer {
  const index = words([0, ...lengths, lengths.length]);
  return Buffer.concat([index, words([crc32(index)]), MAGIC]);
}

/** Writes the header now, then each frame, then the trailer. */
function frameWriter(sink: ByteSink) {
  const lengths: number[] = [];
  sink.write(Buffer.concat([MAGIC, words([VERSION])]));
  return {
    write(frame: Uint8Array): void {
      lengths.push(frame.length);
      sink.write(Buffer.concat([words([frame.length]), frame]));
    },
    end: (): void => sink.write(trailerOf(lengths)),
  };
}

export async function* joinObjectFiles(pieces: readonly Piece[], sink: ByteSink, store: ObjectStore) {
  const frames = frameWriter(sink);
  for (const { uri, size } of pieces) {
    const content = await FileContent.open(new StoredFile({ path: uri, size }, store));
    for await (const frame of allFrames(content)) yield frames.write(frame);
  }
  frames.end();
}

export class ObjectEncoder implements RowEncoder {
  readonly #blocks: BlockEncoder;
  readonly #frames: ReturnType<typeof frameWriter>;
  #heldRows = 0;

  constructor(sink: ByteSink, classes: ClassResolver) {
    this.#frames = frameWriter(sink);
    this.#blocks = new BlockEncoder(classes, (frame) => {
      this.#heldRows = 0;
      this.#frames.write(frame);
    });
  }

  push(row: unknown): void {
    this.#heldRows++;
    this.#blocks.push(row);
  }

  get heldBytes(): number {
    return this.#heldRows * 256;
  }

  flush(): void {
    this.#blocks.flush();
  }

  end(): void {
    this.flush();
    this.#frames.end();
  }
}

export async function* readObjects(content: FileContent, slice: FileSlice, classes: ClassResolver) {
  checkHeader(content);
  const [start, end] = content.rangeOf(slice);
  if (start === end) return;
  const frames = start === 0 && end >= slice.file.size ? allFrames(content) : framesBetween(content, start, end);
  for await (const frame of frames) yield decode(frame, content.path, classes);
}

function checkHeader({ head, path }: FileContent): void {
  if (!MAGIC.subarray(0, head.length).equals(head.subarray(0, MAGIC.length))) {
    throw new InputError(`${path} is not an object file. objectFile() reads only what saveAsObjectFile wrote.`);
  }
  if (head.length < HEADER_BYTES) throw damaged(path);
  const version = head.readUInt32LE(MAGIC.length);
  if (version === 0) throw damaged(path);
  if (version > VERSION) {
    throw new InputError(
      `${path} is an object file of version ${version}, which is newer than ${VERSION}. Upgrade lambda-rdd to read it.`,
    );
  }
}

/** Front to back, which a compressed file allows too. */
async function* allFrames(content: FileContent): AsyncGenerator<Buffer> {
  const queue = new ByteQueue(content.from(HEADER_BYTES));
  const lengths: number[] = [];
  try {
    for (;;) {
      const next = await queue.peek(4);
      const length = next.length < 4 ? 0 : next.readUInt32LE(0);
      if (length === 0) break;
      if (!content.compression && length > content.stored.size) throw damaged(content.path);
      lengths.push(length);
      yield await takeFrame(queue, length, content.path);
    }
    const trailer = trailerOf(lengths);
    if (!trailer.equals(await queue.take(trailer.length + 1))) throw damaged(content.path);
  } finally {
    await queue.close();
  }
}

/** The frames that start in a range, found through the trailer. */
async function* framesBetween(content: FileContent, start: number, end: number): AsyncGenerator<Buffer> {
  const { stored, path } = content;
  if (stored.size < HEADER_BYTES + 4 + TAIL_BYTES) throw damaged(path);
  const tail = await stored.get(stored.size - TAIL_BYTES, stored.size);
  const count = tail.readUInt32LE(0);
  const trailerStart = stored.size - TAIL_BYTES - 4 * (count + 1);
  if (!tail.subarray(8).equals(MAGIC) || trailerStart < HEADER_BYTES) throw damaged(path);
  const trailer = await stored.get(trailerStart, stored.size);
  const lengths = Array.from({ length: count }, (_, index) => trailer.readUInt32LE(4 + 4 * index));
  let position = HEADER_BYTES;
  const frames = lengths.map((length) => {
    position += 4 + length;
    return { length, start: position - 4 - length, end: position };
  });
  if (position !== trailerStart || !trailerOf(lengths).equals(trailer)) throw damaged(path);
  const own = frames.filter((frame) => frame.start >= start && frame.start < end);
  if (own.length === 0) return;
  const queue = new ByteQueue(content.from(own[0].start, own[own.length - 1].end));
  try {
    for (const { length } of own) yield await takeFrame(queue, length, path);
  } finally {
    await queue.close();
  }
}

async function takeFrame(queue: ByteQueue, length: number, path: string): Promise<Buffer> {
  const bytes = await queue.take(4 + length);
  if (bytes.length < 4 + length || bytes.readUInt32LE(0) !== length) throw damaged(path);
  return bytes.subarray(4);
}

function decode(frame: Buffer, path: string, classes: ClassResolver): unknown[] {
  try {
    return decodeRows(frame, classes);
  } catch (error) {
    if (error instanceof CorruptDataError) throw damaged(path, error);
    if (!(error instanceof SerializationError)) throw error;
    throw new InputError(`${path}: ${error.message} Give objectFile its classes: { classes: [TheClass] }.`, {
      cause: error,
    });
  }
}

function damaged(path: string, cause?: unknown): InputError {
  return new InputError(`The object file ${path} is cut short or damaged. Copy or save it again.`, { cause });
}
