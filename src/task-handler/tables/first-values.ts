import type { ClassResolver } from '../../protocol/class-resolver.js';
import { Batch } from '../../storage/codec/batch.js';
import { BATCH_BYTES, BATCH_ROWS } from '../../storage/codec/block.js';
import { RowBuffer } from '../../storage/codec/row-buffer.js';
import { pairReader } from '../../storage/codec/row-source.js';
import { UNDEFINED } from '../../storage/codec/shape.js';
import { isTimeToDetach } from '../pipeline/batch-sink.js';
import { doubled } from './bucket-order.js';

/**
 * The values of keys that have come only once, in columns. In a large table that is often most of them, and as objects
 * each would be copied, measured and then traced by the garbage collector, only to be written out as it came.
 */
export class FirstValues {
  /** By key id: the number of its batch times `BATCH_ROWS`, plus its row. */
  #places = new Int32Array(16);
  #batches: ((row: number) => unknown)[] = [];
  #batchBytes = 0;
  #chunks = 0;
  readonly #open: RowBuffer;

  constructor(classes: ClassResolver) {
    this.#open = new RowBuffer(classes);
  }

  get bytes(): number {
    return this.#places.byteLength + this.#batchBytes + this.#open.bytes;
  }

  put(id: number, value: unknown): void {
    const open = this.#open;
    while (id >= this.#places.length) this.#places = doubled(this.#places);
    this.#places[id] = this.#batches.length * BATCH_ROWS + open.length;
    open.append(value);
    if (open.length === BATCH_ROWS || open.bytes >= BATCH_BYTES) this.#seal();
  }

  /** Once for each value. */
  take(id: number): unknown {
    const [batch, row] = [Math.floor(this.#places[id] / BATCH_ROWS), this.#places[id] % BATCH_ROWS];
    return batch < this.#batches.length ? this.#batches[batch](row) : this.#open.get(row);
  }

  endChunk(): void {
    if (!isTimeToDetach(++this.#chunks, this.#open.length)) return;
    this.#chunks = 0;
    this.#open.detachStrings();
  }

  clear(): void {
    this.#places = new Int32Array(16);
    this.#batches = [];
    this.#batchBytes = 0;
    this.#open.clear();
  }

  #seal(): void {
    const values = this.#open.seal();
    this.#open.clear();
    this.#batchBytes += values.openedBytes;
    const noKeys = new Batch(UNDEFINED, values.length, []);
    this.#batches.push(pairReader(Batch.ofPairs(noKeys, values), this.#open.classes).valueAt);
  }
}
