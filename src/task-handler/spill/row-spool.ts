import { SerializationError } from '../../errors.js';
import type { Batch } from '../../storage/codec/batch.js';
import { encodeBatch } from '../../storage/codec/batch-codec.js';
import { BATCH_BYTES, BATCH_ROWS } from '../../storage/codec/block.js';
import { RowBuffer } from '../../storage/codec/row-buffer.js';
import { appendRows } from '../../storage/codec/row-source.js';
import type { Fragment, Sink } from '../pipeline/fragment.js';
import { FrameBuckets } from './frame-buckets.js';
import type { Workspace } from './workspace.js';

/**
 * Holds rows that arrive asynchronously for code that must read them synchronously, on disk once they pass the budget.
 * From the first row that cannot be stored, rows stay in memory as they are.
 */
export class RowSpool implements Sink, Iterable<unknown[]> {
  readonly #buffer: RowBuffer;
  readonly #batches: Batch[] = [];
  readonly #overflow: FrameBuckets;
  #bytes = 0;
  #unstorable: unknown[] | undefined;
  readonly #workspace: Workspace;

  constructor(workspace: Workspace) {
    this.#workspace = workspace;
    this.#buffer = new RowBuffer(workspace.classes);
    this.#overflow = new FrameBuckets(workspace, 0);
  }

  fragment(): Fragment {
    return {
      id: 'spool',
      constants: { spool: this },
      write: (loop, { spool }) => loop.line(`${spool}.add(${loop.row()});`),
    };
  }

  add(row: unknown): void {
    if (this.#unstorable) {
      this.#unstorable.push(row);
      return;
    }
    try {
      this.#buffer.append(row);
    } catch (error) {
      if (!(error instanceof SerializationError)) throw error;
      this.#unstorable = [row];
    }
    if (this.#buffer.length === BATCH_ROWS || this.#buffer.bytes >= BATCH_BYTES) this.#flush();
  }

  /** Arrays of fresh rows. It may be read again. */
  *[Symbol.iterator](): Iterator<unknown[]> {
    this.#flush();
    for (const batch of this.#batches) yield appendRows(batch, this.#workspace.classes, []);
    for (const batch of this.#overflow.batches(0)) yield appendRows(batch, this.#workspace.classes, []);
    if (this.#unstorable) yield this.#unstorable;
  }

  #flush(): void {
    if (this.#buffer.length === 0) return;
    const batch = this.#buffer.seal();
    this.#buffer.clear();
    this.#bytes += batch.bytes;
    if (this.#bytes <= this.#workspace.tableBytes) this.#batches.push(batch);
    else this.#overflow.add(0, encodeBatch(batch));
  }
}
