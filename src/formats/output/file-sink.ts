import type { Columns, Destination, Piece } from '../../protocol/files.js';
import { noteAt, startNotedUpload } from '../../storage/noted-uploads.js';
import type { ObjectStore, ObjectWriter } from '../../storage/object-store.js';
import type { Compress } from '../compression.js';
import type { Spool, Spooled } from './spool.js';

interface PieceWriter extends Omit<ObjectWriter, 'commit'> {
  finish(): Promise<Omit<Piece, 'size'>>;
}

async function openWriter(store: ObjectStore, { place, heldAt }: Destination): Promise<PieceWriter> {
  if (heldAt === undefined) {
    const writer = store.create(place);
    const finish = () => writer.commit().then(() => ({ uri: place }));
    return { write: (bytes) => writer.write(bytes), abort: () => writer.abort(), finish };
  }
  const note = noteAt(place);
  const upload = await startNotedUpload(store, heldAt, note);
  return { ...upload, finish: async () => ({ uri: heldAt, upload: await upload.hold(), note }) };
}

/** Takes one file's bytes without ever making the caller wait, and passes them to the store in order. */
export class FileSink {
  #size = 0;
  #queue: Spooled[] = [];
  #writer: PieceWriter | undefined;
  #pumping: Promise<void> | undefined;
  #failure: { error: unknown } | undefined;
  readonly #to: Destination;
  readonly #columns: Columns | undefined;
  readonly #store: ObjectStore;
  readonly #spool: Spool;
  /** `deferred` opens nothing before `commit`, so that a task can have thousands of files. */
  readonly #options: { readonly compress?: Compress; readonly deferred: boolean };

  constructor(
    to: Destination,
    columns: Columns | undefined,
    store: ObjectStore,
    spool: Spool,
    options: { readonly compress?: Compress; readonly deferred: boolean },
  ) {
    this.#to = to;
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
    const written = await (this.#writer as PieceWriter).finish();
    this.#writer = undefined;
    return { ...written, size: this.#size, ...(this.#columns && { columns: this.#columns }) };
  }

  async abort(): Promise<void> {
    this.#failure ??= { error: new Error(`The write of ${this.#to.heldAt ?? this.#to.place} was abandoned.`) };
    await this.#pumping;
    await this.#writer?.abort();
  }

  async #pump(): Promise<void> {
    try {
      this.#writer ??= await openWriter(this.#store, this.#to);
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
