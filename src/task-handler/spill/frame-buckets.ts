import type { Batch } from '../../storage/codec/batch.js';
import { decodeBatch } from '../../storage/codec/batch-codec.js';
import { frameChecksum, framesOf } from '../../storage/codec/frame.js';
import { scramble } from '../../values/key-hash.js';
import type { Account } from '../memory-pool.js';
import type { Extent, SpillFile } from './spill-file.js';
import type { Workspace } from './workspace.js';

const EXTENT_BYTES = 64 * 1024;
/** A Buffer's own weight, which matters where frames are tiny. */
const FRAME_OVERHEAD = 128;

/** Frames by bucket, in order of arrival: in memory while the pool allows, and then in a temporary file. */
export class FrameBuckets {
  bytes = 0;
  /** Of the frames' own checksums, in order of arrival. */
  digest = 0;
  #held: Buffer[][] = [];
  #heldBytes = 0;
  #extents: Extent[][] = [];
  #file: SpillFile | undefined;
  readonly #workspace: Workspace;
  readonly #budget: number;
  readonly #account: Account;

  constructor(workspace: Workspace, budget = workspace.bufferBytes) {
    this.#workspace = workspace;
    this.#budget = budget;
    this.#account = workspace.forBuffer(() => this.spill());
  }

  add(bucket: number, frame: Buffer): void {
    this.#held[bucket] ??= [];
    this.#held[bucket].push(frame);
    this.bytes += frame.length;
    this.digest = scramble(this.digest ^ frameChecksum(frame));
    this.#heldBytes += frame.length + FRAME_OVERHEAD;
    if (this.#heldBytes > this.#budget) this.spill();
    else this.#account.hold(this.#heldBytes);
  }

  has(bucket: number): boolean {
    return bucket in this.#held || bucket in this.#extents;
  }

  /** Runs of whole frames. */
  *pieces(bucket: number): Generator<Buffer> {
    for (const extent of this.#extents[bucket] ?? []) yield (this.#file as SpillFile).read(extent);
    yield* this.#held[bucket] ?? [];
  }

  *batches(bucket: number): Generator<Batch> {
    for (const piece of this.pieces(bucket)) for (const frame of framesOf(piece)) yield decodeBatch(frame);
  }

  spill(): void {
    const file = this.#file ?? this.#workspace.newFile();
    this.#file = file;
    this.#held.forEach((frames, bucket) => {
      this.#extents[bucket] ??= [];
      for (const piece of inLargerPieces(frames, EXTENT_BYTES)) this.#extents[bucket].push(file.append(piece));
    });
    this.#held = [];
    this.#heldBytes = 0;
    this.#account.hold(0);
  }

  clear(): void {
    this.#file?.close();
    this.#file = undefined;
    this.#held = [];
    this.#extents = [];
    this.#heldBytes = 0;
    this.#account.hold(0);
    this.bytes = 0;
  }
}

/** Joins neighbours until each is at least `bytes` long, to make fewer writes. */
export function* inLargerPieces(pieces: Iterable<Buffer>, bytes: number): Generator<Buffer> {
  let run: Buffer[] = [];
  let length = 0;
  for (const piece of pieces) {
    run.push(piece);
    length += piece.length;
    if (length < bytes) continue;
    yield run.length === 1 ? piece : Buffer.concat(run);
    run = [];
    length = 0;
  }
  if (run.length > 0) yield Buffer.concat(run);
}
