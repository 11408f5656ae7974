import type { Columns, Piece } from '../../protocol/files.js';
import type { ObjectStore, ObjectWriter } from '../../storage/object-store.js';
import type { Compress } from '../compression.js';
import type { Spool, Spooled } from './spool.js';

/** Takes one file's bytes without ever making the caller wait, and passes them to the store in order. */
export class FileSink {
  #size = 0;
  #queue: Spooled[] = [];
  #writer: ObjectWriter | undefined;
  #pumping: Promise<void> | undefined;
  #failure: { error: unknown } | undefined;
  readonly #uri: string;
  readonly #columns: Columns | undefined;
  readonly #store: ObjectStore;
  readonly #spool: Spool;
  /** `deferred` opens nothing before `commit`, so that a task can have thousands of files. */
  readonly #options: { readonly compress?: Compress; readonly deferred: boolean };

  constructor(
    uri: string,
    columns: Columns | undefined,
    store: ObjectStore,
    spool: Spool,
    options: { readonly compress?: Compress; readonly deferred: boolean },
  ) {
    this.#uri = uri;
    this.#columns = columns;
    this.#store = store;
    this.#spool = spool;
    this.#options = options;
  }

  /** Takes ownership of the bytes. Each call is compressed by itself, which needs no state between calls. */
  write(bytes: Uint8Array): void {
    if (this.#failure) throw this.#failure.error;
    const stored = this.#options.compress?.(bytes) ?? bytes;
    this.#size += stored.length;
    this.#queue.push(this.#spool.put(stored));
    if (!this.#options.deferred) this.#pumping ??= this.#pump();
  }

  /** Pending while the store is behind. */
  get backlog(): Promise<void> | undefined {
    return this.#pumping;
  }

  async commit(): Promise<Piece> {
    if (this.#size === 0) this.write(Buffer.alloc(0));
    await (this.#pumping ?? this.#pump());
    if (this.#failure) throw this.#failure.error;
    await this.#writer?.commit();
    this.#writer = undefined;
    return { uri: this.#uri, size: this.#size, ...(this.#columns && { columns: this.#columns }) };
  }

  async abort(): Promise<void> {
    this.#failure ??= { error: new Error(`The write of ${this.#uri} was abandoned.`) };
    await this.#pumping;
    await this.#writer?.abort();
  }

  async #pump(): Promise<void> {
    try {
      this.#writer ??= this.#store.create(this.#uri);
      while (this.#queue.length > 0 && !this.#failure) {
        for (const spooled of this.#queue.splice(0)) {
          if (!this.#failure) await this.#writer.write(this.#spool.take(spooled));
        }
      }
    } catch (error) {
      this.#failure ??= { error };
    }
    this.#pumping = undefined;
  }
}
