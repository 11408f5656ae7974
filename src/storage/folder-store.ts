import { existsSync, mkdirSync, rmSync, unlinkSync } from 'node:fs';
import { StorageError } from '../errors.js';
import { noRequests, type StoreRequests } from '../protocol/request-counts.js';
import { diskError, errorCode, isAbsent, onDisk } from './folder-store-errors.js';
import { filesUnder, RangeReader, statFile, statPath } from './folder-store-reading.js';
import { Draft, isDraft, swapFile } from './folder-store-writing.js';
import type { ObjectInfo, ObjectStore, ObjectWriter, PutOptions, ReadOptions } from './object-store.js';

const CHUNK_BYTES = 64 * 1024;

/**
 * Objects as files, addressed by absolute path. Its system calls are synchronous: they mostly meet the page cache,
 * where a trip through the thread pool costs more than the call, and a container has nothing else to do meanwhile.
 */
export class FolderStore implements ObjectStore {
  readonly requests: StoreRequests = noRequests();
  readonly #scratchFolder: string | undefined;
  #closed = false;

  /** A scratch folder that vanishes comes back for its owner alone, and not at all once the store is closed. */
  constructor(scratchFolder?: string) {
    this.#scratchFolder = scratchFolder;
  }

  async get(uri: string, options?: ReadOptions): Promise<Buffer> {
    this.requests.get++;
    const reader = new RangeReader(uri, options);
    try {
      return reader.read(reader.remaining);
    } finally {
      reader.close();
    }
  }

  async *stream(uri: string, options?: ReadOptions): AsyncIterable<Buffer> {
    this.requests.get++;
    const reader = new RangeReader(uri, options);
    try {
      while (reader.remaining > 0) yield reader.read(CHUNK_BYTES);
    } finally {
      reader.close();
    }
  }

  async stat(uri: string): Promise<ObjectInfo | undefined> {
    this.requests.get++;
    return statFile(uri);
  }

  async *list(folder: string): AsyncIterable<ObjectInfo> {
    this.requests.list++;
    for (const file of filesUnder(folder)) if (!isDraft(file.uri)) yield file;
  }

  async put(uri: string, bytes: Uint8Array, { ifVersion, durable = false }: PutOptions = {}): Promise<void> {
    this.requests.put++;
    if (ifVersion !== undefined) return swapFile(this.#writable(uri), bytes, ifVersion, durable);
    const draft = new Draft(this.#writable(uri), durable);
    draft.write(bytes);
    draft.seal();
    draft.publish();
  }

  create(uri: string, { durable = false }: Pick<PutOptions, 'durable'> = {}): ObjectWriter {
    let draft: Draft | undefined;
    const opened = () => (draft ??= new Draft(this.#writable(uri), durable));
    return {
      write: async (bytes) => opened().write(bytes),
      commit: async () => {
        this.requests.put++;
        opened().seal();
        opened().publish();
      },
      abort: async () => draft?.discard(),
    };
  }

  async delete(uris: readonly string[]): Promise<void> {
    if (uris.length > 0) this.requests.delete++;
    for (const uri of uris) {
      try {
        unlinkSync(uri);
      } catch (error) {
        // A folder is no object, so there is nothing to delete.
        if (!isAbsent(error) && !statPath(uri)?.isDirectory()) throw diskError('delete', uri, error);
      }
    }
  }

  async deleteFolder(folder: string): Promise<void> {
    this.requests.delete++;
    if (statPath(folder)?.isDirectory()) removeFolder(folder);
  }

  async s3(): Promise<never> {
    throw new StorageError('A store of folders cannot reach S3.');
  }

  close(): void {
    this.#closed = true;
  }

  #writable(uri: string): string {
    const scratch = this.#scratchFolder;
    if (scratch === undefined || !uri.startsWith(scratch)) return uri;
    if (this.#closed) throw new StorageError(`Cannot write ${uri}: its context has stopped.`);
    if (!existsSync(scratch)) onDisk('write', uri, () => mkdirSync(scratch, { recursive: true, mode: 0o700 }));
    return uri;
  }
}

/** Follows no link. It starts again if a late writer adds a file meanwhile. */
export function removeFolder(folder: string): void {
  onDisk('delete', folder, () => {
    for (let tries = 0; ; tries++) {
      try {
        return rmSync(folder, { recursive: true, force: true });
      } catch (error) {
        if (errorCode(error) !== 'ENOTEMPTY' || tries === 5) throw error;
      }
    }
  });
}
