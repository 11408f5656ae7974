import { crc32 } from 'node:zlib';
import { CorruptDataError } from '../../errors.js';
import type { Segments, StoredBlock } from '../../protocol/plan.js';
import type { Batch } from '../../storage/codec/batch.js';
import { decodeBatch } from '../../storage/codec/batch-codec.js';
import { FrameSplitter } from '../../storage/codec/frame.js';
import { isS3Uri, type ObjectStore } from '../../storage/object-store.js';
import { bytesOf } from '../../values/value-kinds.js';
import { InputLost } from '../input-lost.js';
import { expandFrame } from './compression.js';

const MAX_READS_AHEAD = 16;
const MAX_PIECE_BYTES = 8 * 1024 * 1024;

interface Piece {
  readonly uri: string;
  readonly bytes: Buffer;
  /** Whether its segment ends here. */
  readonly last: boolean;
}

export interface ReadEnvironment {
  readonly store: ObjectStore;
  readonly workspace: { readonly bufferBytes: number };
}

const damaged = (uri: string): InputLost => new InputLost('damaged', { objects: [uri] });

async function readRange(store: ObjectStore, uri: string, start: number, end: number, last: boolean): Promise<Piece> {
  const bytes = await store.get(uri, { range: { start, end } });
  if (bytes.length !== end - start) throw damaged(uri);
  return { uri, bytes, last };
}

/** In the segments' order, whatever order the reads finish in, so that a retry gives the same rows. */
async function* readPieces(
  { sources, ranges }: Segments,
  { store, workspace }: ReadEnvironment,
): AsyncGenerator<Piece> {
  const pieceBytes = Math.ceil(Math.min(MAX_PIECE_BYTES, workspace.bufferBytes / 4));
  const ahead: { length: number; piece: Piece | Promise<Piece> }[] = [];
  let bytesAhead = 0;
  const oldest = (): Piece | Promise<Piece> => {
    const { length, piece } = ahead.shift() as (typeof ahead)[number];
    bytesAhead -= length;
    return piece;
  };
  for (const [index, source] of sources.entries()) {
    if (typeof source !== 'string') {
      ahead.push({ length: 0, piece: { uri: '', bytes: bytesOf(source), last: true } });
      continue;
    }
    // A read from the local disk is over at once, so nothing is gained by holding many.
    const maxAhead = isS3Uri(source) ? MAX_READS_AHEAD : 1;
    const last = ranges[2 * index + 1];
    for (let start = ranges[2 * index]; start < last; start += pieceBytes) {
      const end = Math.min(last, start + pieceBytes);
      while (ahead.length >= maxAhead || bytesAhead + end - start > workspace.bufferBytes) yield await oldest();
      const piece = readRange(store, source, start, end, end === last);
      // It is awaited in its turn, unless the task ends first.
      piece.catch(() => {});
      ahead.push({ length: end - start, piece });
      bytesAhead += end - start;
    }
  }
  while (ahead.length > 0) yield await oldest();
}

function framesIn(piece: Piece, splitter: FrameSplitter): Buffer[] {
  try {
    const frames = [...splitter.push(piece.bytes)];
    if (piece.last) splitter.end();
    return frames;
  } catch (error) {
    throw error instanceof CorruptDataError ? damaged(piece.uri) : error;
  }
}

/** Checked frames, a few at a time. */
export async function* readSegments(segments: Segments, environment: ReadEnvironment): AsyncGenerator<Buffer[]> {
  const splitter = new FrameSplitter();
  for await (const piece of readPieces(segments, environment)) yield framesIn(piece, splitter);
}

/** A reducer's pairs. */
export async function* readBatches(segments: Segments, environment: ReadEnvironment): AsyncGenerator<Iterable<Batch>> {
  for await (const frames of readSegments(segments, environment)) yield decodeEach(frames);
}

function* decodeEach(frames: readonly Buffer[]): Generator<Batch> {
  for (const frame of frames) yield decodeBatch(expandFrame(frame));
}

/** Checked frames of a whole block, which must also be the very block that was written. */
export async function* readStoredBlock(block: StoredBlock, environment: ReadEnvironment): AsyncGenerator<Buffer[]> {
  const splitter = new FrameSplitter();
  let checksum = 0;
  for await (const piece of readPieces({ sources: [block.uri], ranges: [0, block.bytes] }, environment)) {
    checksum = crc32(piece.bytes, checksum);
    if (piece.last && checksum !== block.checksum) throw damaged(block.uri);
    yield framesIn(piece, splitter);
  }
}
