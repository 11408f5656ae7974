import { SerializationError } from '../../errors.js';
import { Batch } from '../../storage/codec/batch.js';
import { decodeBatch, encodeBatch } from '../../storage/codec/batch-codec.js';
import type { Account } from '../memory-pool.js';
import { BatchSink } from '../pipeline/batch-sink.js';
import type { Chunk } from '../pipeline/chunk.js';
import type { Fragment, Sink } from '../pipeline/fragment.js';
import { snapshot } from './snapshot.js';
import type { Extent, SpillFile } from './spill-file.js';
import type { Workspace } from './workspace.js';

/**
 * Holds rows for code that cannot take them as they come: in memory while the pool allows, and then on disk. From the
 * first row that cannot be stored, rows stay in memory.
 */
export class RowSpool implements Sink {
  /** Whether one object that could be neither stored nor copied came twice in a row. */
  repeatsAnInstance = false;
  #batchBytes = 0;
  #parts: (Batch | Extent)[] = [];
  #heldBytes = 0;
  #file: SpillFile | undefined;
  #unstorable: unknown[] | undefined;
  #sink: BatchSink | undefined;
  readonly #account: Account;
  readonly #workspace: Workspace;

  constructor(workspace: Workspace) {
    this.#workspace = workspace;
    this.#account = workspace.forBuffer(() => this.#spill());
  }

  /** Of the rows so far, wherever they are. */
  get bytes(): number {
    return this.#batchBytes + (this.#sink?.bufferedBytes ?? 0);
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
      this.repeatsAnInstance ||= typeof row === 'object' && row === this.#unstorable.at(-1) && !Object.isFrozen(row);
      this.#unstorable.push(snapshot(row));
      return;
    }
    this.#sink ??= new BatchSink(this.#workspace.classes, {
      take: (batch) => this.#take(batch),
      drain: () => undefined,
    });
    try {
      this.#sink.add(row);
    } catch (error) {
      if (!(error instanceof SerializationError)) throw error;
      this.#unstorable = [snapshot(row)];
    }
  }

  drain(): Promise<void> | undefined {
    return this.#sink?.drain();
  }

  /** Call it after the last row. It lets go of the columns that gathered them. */
  seal(): this {
    this.#sink?.flush();
    this.#sink = undefined;
    return this;
  }

  /** It may be read again, and may spill while it is read. */
  *chunks(): Generator<Chunk> {
    for (const part of this.#parts)
      yield part instanceof Batch ? part : decodeBatch((this.#file as SpillFile).read(part));
    if (this.#unstorable) yield this.#unstorable;
  }

  /** Reads it for the last time. */
  *empty(): Generator<Chunk> {
    yield* this.chunks();
    this.clear();
  }

  clear(): void {
    this.#file?.close();
    this.#parts = [];
    this.#unstorable = undefined;
    this.#account.hold(0);
  }

  #take(batch: Batch): void {
    const { bytes } = batch;
    this.#parts.push(batch);
    this.#batchBytes += bytes;
    this.#heldBytes += bytes;
    this.#account.hold(this.#heldBytes);
  }

  #spill(): void {
    this.#file ??= this.#workspace.newFile();
    for (const [index, part] of this.#parts.entries()) {
      if (part instanceof Batch) this.#parts[index] = this.#file.append(encodeBatch(part));
    }
    this.#heldBytes = 0;
    this.#account.hold(0);
  }
}
