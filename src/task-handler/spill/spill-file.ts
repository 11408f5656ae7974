import { randomUUID } from 'node:crypto';
import { closeSync, openSync, readSync, rmSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { StorageError } from '../../errors.js';

export interface Extent {
  readonly position: number;
  readonly length: number;
}

/** A temporary file that is appended to and read by extent. Synchronous, so that a loop can spill in mid-row. */
export class SpillFile {
  size = 0;
  readonly #path: string;
  #descriptor: number | undefined;
  readonly #folder: string;

  constructor(folder: string) {
    this.#folder = folder;
    this.#path = join(folder, `spill-${randomUUID()}`);
  }

  append(bytes: Buffer): Extent {
    try {
      this.#descriptor ??= this.#open();
      for (let done = 0; done < bytes.length; ) {
        done += writeSync(this.#descriptor, bytes, done, bytes.length - done, this.size + done);
      }
    } catch (cause) {
      const full = ['ENOSPC', 'EDQUOT'].includes((cause as NodeJS.ErrnoException).code ?? '');
      throw new StorageError(
        `A task outgrew its memory and could not spill to ${this.#folder}: ${full ? 'the disk is full' : (cause as Error).message}. ` +
          'Use more partitions or more memory, or give it more temporary storage (locally, scratchDir).',
        { cause },
      );
    }
    this.size += bytes.length;
    return { position: this.size - bytes.length, length: bytes.length };
  }

  read({ position, length }: Extent): Buffer {
    const bytes = Buffer.allocUnsafe(length);
    for (let done = 0; done < length; ) {
      const read = readSync(this.#descriptor as number, bytes, done, length - done, position + done);
      if (read === 0) throw new StorageError(`The spill file ${this.#path} was cut short.`);
      done += read;
    }
    return bytes;
  }

  close(): void {
    if (this.#descriptor === undefined) return;
    closeSync(this.#descriptor);
    this.#descriptor = undefined;
    rmSync(this.#path, { force: true });
  }

  #open(): number {
    const descriptor = openSync(this.#path, 'wx+', 0o600);
    // Nameless from the start, it is gone even if the container is killed.
    if (process.platform !== 'win32') rmSync(this.#path);
    return descriptor;
  }
}
