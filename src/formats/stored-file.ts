import { InputError } from '../errors.js';
import type { FileSlice, InputFile } from '../protocol/files.js';
import { ObjectMissingError, type ObjectStore, VersionConflictError } from '../storage/object-store.js';

/** How far past the expected end the first request reaches, to take in the record that straddles it. */
const OVERRUN_BYTES = 16 * 1024;

export const isCut = ({ file, start, end }: FileSlice): boolean => start > 0 || end < file.size;

/** The driver has no need of a local file's uploaded copy. */
export function unstaged({ stagedAt: _, ...file }: InputFile): InputFile {
  return file;
}

/** The bytes of an input file, always of the version that was planned. */
export class StoredFile {
  readonly path: string;
  readonly size: number;
  readonly #store: ObjectStore;
  readonly #file: InputFile;

  constructor(file: InputFile, store: ObjectStore) {
    this.path = file.path;
    this.size = file.size;
    this.#store = store;
    this.#file = file;
  }

  async get(start: number, end: number): Promise<Buffer> {
    if (start >= end) return Buffer.alloc(0);
    try {
      return await this.#store.get(...this.#request(start, end));
    } catch (error) {
      throw this.#explained(error);
    }
  }

  /** From `start` to the end of the file, but asks for little past `likelyEnd` until the caller wants it. */
  async *stream(start: number, likelyEnd = this.size): AsyncGenerator<Buffer> {
    try {
      for (let from = start, overrun = OVERRUN_BYTES; from < this.size; overrun *= 8) {
        const to = Math.min(this.size, Math.max(from, likelyEnd) + overrun);
        yield* this.#store.stream(...this.#request(from, to));
        from = to;
      }
    } catch (error) {
      throw this.#explained(error);
    }
  }

  #request(start: number, end: number): Parameters<ObjectStore['get']> {
    const { stagedAt, version } = this.#file;
    const range = { start, end };
    return stagedAt ? [stagedAt, { range }] : [this.path, { range, version }];
  }

  /** A lost copy is left for the driver, which uploads it again. */
  #explained(error: unknown): unknown {
    const deleted = error instanceof ObjectMissingError && !this.#file.stagedAt;
    if (!deleted && !(error instanceof VersionConflictError)) return error;
    return new InputError(
      `${this.path} ${deleted ? 'was deleted' : 'changed'} after its RDD was first used, so its rows cannot be trusted. ` +
        'Make the RDD again to read what is there now.',
      { cause: error },
    );
  }
}
