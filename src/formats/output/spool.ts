import { randomUUID } from 'node:crypto';
import { closeSync, mkdirSync, openSync, readSync, rmSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { onDisk } from '../../storage/folder-store-errors.js';

const MEMORY_BYTES = 16 * 2 ** 20;

export type Spooled = Uint8Array | { readonly position: number; readonly length: number };

/** Bytes that wait their turn to be written: in memory up to a bound, and then in one temporary file. */
export class Spool {
  #inMemory = 0;
  #file: { path: string; fd: number } | undefined;
  #fileBytes = 0;
  readonly #tempDir: string;

  constructor(tempDir: string) {
    this.#tempDir = tempDir;
  }

  put(bytes: Uint8Array): Spooled {
    if (this.#inMemory === 0 || this.#inMemory + bytes.length <= MEMORY_BYTES) {
      this.#inMemory += bytes.length;
      return bytes;
    }
    const position = this.#fileBytes;
    onDisk('write to', this.#tempDir, () => {
      const fd = this.#fd();
      for (let done = 0; done < bytes.length; )
        done += writeSync(fd, bytes, done, bytes.length - done, position + done);
    });
    this.#fileBytes += bytes.length;
    return { position, length: bytes.length };
  }

  take(spooled: Spooled): Uint8Array {
    if (!('position' in spooled)) {
      this.#inMemory -= spooled.length;
      return spooled;
    }
    const bytes = Buffer.allocUnsafeSlow(spooled.length);
    onDisk('read from', this.#tempDir, () => {
      if (readSync(this.#fd(), bytes, 0, bytes.length, spooled.position) < bytes.length) throw new Error('cut short');
    });
    return bytes;
  }

  close(): void {
    if (!this.#file) return;
    closeSync(this.#file.fd);
    rmSync(this.#file.path, { force: true });
    this.#file = undefined;
  }

  #fd(): number {
    if (!this.#file) {
      mkdirSync(this.#tempDir, { recursive: true });
      const path = join(this.#tempDir, `output-${randomUUID()}`);
      this.#file = { path, fd: openSync(path, 'wx+', 0o600) };
    }
    return this.#file.fd;
  }
}
