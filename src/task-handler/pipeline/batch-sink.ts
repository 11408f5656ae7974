import type { ClassResolver } from '../../protocol/class-resolver.js';
import type { Batch } from '../../storage/codec/batch.js';
import { BATCH_BYTES, BATCH_ROWS } from '../../storage/codec/block.js';
import { RowBuffer } from '../../storage/codec/row-buffer.js';
import { ENOUGH, type Fragment, type Sink } from './fragment.js';

/**
 * Behind a selective filter, each buffered substring could keep a whole chunk of input alive. Copying the strings is
 * worth it after a chunk for every 256 of them, and after 64 chunks in any case.
 */
export const isTimeToDetach = (chunks: number, rows: number): boolean => chunks >= Math.min(64, rows / 256);

export interface BatchTarget {
  take(batch: Batch): void;
  drain(): Promise<void> | undefined;
}

/** Gathers rows into batches. */
export class BatchSink implements Sink {
  /** In the batches given so far. */
  rows = 0;
  readonly #buffer: RowBuffer;
  #chunks = 0;
  readonly #target: BatchTarget;
  readonly #limit: number;

  constructor(classes: ClassResolver, target: BatchTarget, limit = Number.POSITIVE_INFINITY) {
    this.#target = target;
    this.#limit = limit;
    this.#buffer = new RowBuffer(classes);
  }

  /** The length at which the buffer is flushed. */
  get capacity(): number {
    return Math.min(BATCH_ROWS, this.#limit - this.rows);
  }

  get bufferedBytes(): number {
    return this.#buffer.bytes;
  }

  add(row: unknown): void {
    const buffer = this.#buffer;
    buffer.append(row);
    if (buffer.length === this.capacity || buffer.bytes >= BATCH_BYTES) this.flush();
  }

  /** `add`, written into the loop. */
  fragment(): Fragment {
    return {
      id: `batch ${this.#buffer.variant}`,
      constants: { sink: this, buffer: this.#buffer },
      write(loop, { sink, buffer }) {
        loop.before.line(`let capacity = ${sink}.capacity;`);
        loop.line(`${buffer}.append(${loop.row()});`);
        loop.line(`if (${buffer}.length === capacity || ${buffer}.bytes >= ${BATCH_BYTES}) {`);
        loop.line(`${sink}.flush();`, `capacity = ${sink}.capacity;`, '}');
      },
    };
  }

  drain(): Promise<void> | undefined {
    if (isTimeToDetach(++this.#chunks, this.#buffer.length)) {
      this.#chunks = 0;
      this.#buffer.detachStrings();
    }
    return this.#target.drain();
  }

  flush(): void {
    if (this.#buffer.length === 0) return;
    const batch = this.#buffer.seal();
    this.#buffer.clear();
    this.#chunks = 0;
    this.rows += batch.length;
    this.#target.take(batch);
    if (this.rows === this.#limit) throw ENOUGH;
  }
}
