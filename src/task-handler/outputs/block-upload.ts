import { crc32 } from 'node:zlib';
import type { StoredBlock } from '../../protocol/plan.js';
import type { ObjectWriter } from '../../storage/object-store.js';
import { FrameBuckets, inLargerPieces } from '../spill/frame-buckets.js';
import type { TaskScope } from '../task-scope.js';

const WRITE_BYTES = 256 * 1024;

/** Takes frames from a loop, which cannot wait, and writes them to one object whenever the loop pauses. */
export class BlockUpload {
  bytes = 0;
  readonly #pending: FrameBuckets;
  #writer: ObjectWriter | undefined;
  #checksum = 0;
  readonly #target: { readonly uri: string; readonly durable: boolean };
  readonly #task: TaskScope;

  constructor(target: { readonly uri: string; readonly durable: boolean }, task: TaskScope) {
    this.#target = target;
    this.#task = task;
    this.#pending = new FrameBuckets(task.workspace);
  }

  add(frame: Buffer): void {
    this.#pending.add(0, frame);
    this.bytes += frame.length;
    this.#checksum = crc32(frame, this.#checksum);
  }

  drain(): Promise<void> | undefined {
    return this.#pending.bytes >= WRITE_BYTES ? this.#write() : undefined;
  }

  /** Instead of `finish`, if it was never drained. */
  inline(): Buffer {
    return Buffer.concat([...this.#pending.pieces(0)]);
  }

  async finish(): Promise<StoredBlock> {
    await this.#write();
    await this.#writer?.commit();
    this.#writer = undefined;
    return { uri: this.#target.uri, bytes: this.bytes, checksum: this.#checksum };
  }

  async #write(): Promise<void> {
    if (!this.#writer) {
      this.#writer = this.#task.store.create(this.#target.uri, { durable: this.#target.durable });
      this.#task.onFailure(() => this.#writer?.abort());
    }
    for (const piece of inLargerPieces(this.#pending.pieces(0), WRITE_BYTES)) await this.#writer.write(piece);
    this.#pending.clear();
  }
}
