import type { ClassResolver } from '../../protocol/class-resolver.js';
import { bytesOf } from '../../values/value-kinds.js';
import { decodeBatch, encodeBatch } from './batch-codec.js';
import { FrameSplitter, framesOf } from './frame.js';
import { RowBuffer } from './row-buffer.js';
import { appendRows } from './row-source.js';

// A block is a run of frames. Where one ends depends only on the rows, so equal rows give equal bytes.
export const BATCH_ROWS = 16_384;
export const BATCH_BYTES = 512 * 1024;

/** Turns rows into frames. */
export class BlockEncoder {
  readonly #rows: RowBuffer;
  readonly #onFrame: (frame: Buffer) => void;
  readonly #frameBytes: number;

  constructor(classes: ClassResolver, onFrame: (frame: Buffer) => void, frameBytes = BATCH_BYTES) {
    this.#onFrame = onFrame;
    this.#frameBytes = frameBytes;
    this.#rows = new RowBuffer(classes);
  }

  push(row: unknown): void {
    const rows = this.#rows;
    rows.append(row);
    if (rows.length === BATCH_ROWS || rows.bytes >= this.#frameBytes) this.flush();
  }

  flush(): void {
    if (this.#rows.length === 0) return;
    this.#onFrame(encodeBatch(this.#rows.seal()));
    this.#rows.clear();
  }
}

export function encodeRows(rows: Iterable<unknown>, classes: ClassResolver): Buffer {
  const frames: Buffer[] = [];
  const encoder = new BlockEncoder(classes, (frame) => frames.push(frame));
  for (const row of rows) encoder.push(row);
  encoder.flush();
  return frames.length === 1 ? frames[0] : Buffer.concat(frames);
}

export function decodeRows(bytes: Uint8Array, classes: ClassResolver): unknown[] {
  const rows: unknown[] = [];
  for (const frame of framesOf(bytesOf(bytes))) appendRows(decodeBatch(frame), classes, rows);
  return rows;
}

/** The rows of each frame in turn. */
export async function* decodeStream(chunks: AsyncIterable<Buffer>, classes: ClassResolver): AsyncIterable<unknown[]> {
  const splitter = new FrameSplitter();
  for await (const chunk of chunks) {
    for (const frame of splitter.push(chunk)) yield appendRows(decodeBatch(frame), classes, []);
  }
  splitter.end();
}
