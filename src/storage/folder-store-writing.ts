import { closeSync, fsyncSync, futimesSync, mkdirSync, openSync, renameSync, unlinkSync, writeSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { crc32 } from 'node:zlib';
import { StorageError } from '../errors.js';
import { diskError, errorCode, isAbsent, onDisk, unlessAbsent } from './folder-store-errors.js';
import { LARGEST_TRANSFER, namesIn, statFile } from './folder-store-reading.js';
import { VersionConflictError } from './object-store.js';

const DRAFT_PREFIX = '.lambda-rdd-draft-';
const processTag = `${process.pid}-${Math.random().toString(36).slice(2)}`;
let draftsMade = 0;

/** Whether the file is a write that is under way, or was when its process was killed. */
export function isDraft(path: string): boolean {
  return basename(path).startsWith(DRAFT_PREFIX);
}

function syncFolder(folder: string): void {
  if (process.platform === 'win32') return;
  const fd = openSync(folder, 'r');
  try {
    fsyncSync(fd);
  } catch (error) {
    // Some network file systems cannot sync a folder, and need not.
    if (errorCode(error) !== 'EINVAL' && errorCode(error) !== 'ENOTSUP') throw error;
  } finally {
    closeSync(fd);
  }
}

/** Runs a call that makes a file in `folder`. The folder is nearly always there, so it is made only on failure. */
export function inFolder<T>(folder: string, durable: boolean, call: () => T): T {
  for (let tries = 0; ; tries++) {
    try {
      return call();
    } catch (error) {
      if (errorCode(error) !== 'ENOENT' || tries === 3) throw error;
    }
    const firstMade = mkdirSync(folder, { recursive: true });
    if (!durable || firstMade === undefined) continue;
    for (let made = folder; made.length >= firstMade.length; made = dirname(made)) syncFolder(dirname(made));
  }
}

/** A hidden file beside its target, which it replaces in one step when it is whole. */
export class Draft {
  readonly path: string;
  readonly #target: string;
  readonly #durable: boolean;
  #fd: number | undefined;

  constructor(target: string, durable: boolean, prefix = DRAFT_PREFIX) {
    const folder = dirname(target);
    this.path = join(folder, `${prefix}${processTag}-${draftsMade++}`);
    this.#target = target;
    this.#durable = durable;
    this.#fd = onDisk('write', target, () => inFolder(folder, durable, () => openSync(this.path, 'wx')));
  }

  write(bytes: Uint8Array): void {
    this.#orDiscard(() => {
      const fd = this.#openFd();
      for (let written = 0; written < bytes.length; ) {
        written += writeSync(fd, bytes, written, Math.min(bytes.length - written, LARGEST_TRANSFER));
      }
    });
  }

  /** Ends the writing. */
  seal(): void {
    this.#orDiscard(() => {
      const fd = this.#openFd();
      stampPrecisely(fd);
      if (this.#durable) fsyncSync(fd);
      this.#fd = undefined;
      closeSync(fd);
    });
  }

  publish(): void {
    this.#orDiscard(() => {
      renameSync(this.path, this.#target);
      if (this.#durable) syncFolder(dirname(this.#target));
    });
  }

  discard(): void {
    const fd = this.#fd;
    this.#fd = undefined;
    try {
      if (fd !== undefined) closeSync(fd);
      unlinkSync(this.path);
    } catch {
      // A draft that stays is never listed, and goes with its folder.
    }
  }

  #openFd(): number {
    if (this.#fd === undefined) throw new StorageError(`Cannot write ${this.#target}: the write has already ended.`);
    return this.#fd;
  }

  #orDiscard(calls: () => void): void {
    try {
      calls();
    } catch (error) {
      this.discard();
      throw diskError('write', this.#target, error);
    }
  }
}

let lastStampMs = 0;

/** The kernel's stamps move in steps of milliseconds and inodes are reused, so two quick writes could share a version. */
function stampPrecisely(fd: number): void {
  lastStampMs = Math.max(Date.now() + Math.random() / 2, lastStampMs + 0.002);
  try {
    futimesSync(fd, lastStampMs / 1000, lastStampMs / 1000);
  } catch {
    // A mounted share may not let times be set. Its own stamp serves.
  }
}

/**
 * Compare and swap, with no lock for a killed process to leave behind. A writer makes its draft, deletes the drafts of
 * all rivals, compares, and renames. Of any two writers the later sees the other's draft, which is then either renamed
 * before the later one compares, or deleted and never renamed. A writer that lost its draft starts again.
 */
export async function swapFile(target: string, bytes: Uint8Array, expected: string | null, durable: boolean) {
  const folder = dirname(target);
  const prefix = `${DRAFT_PREFIX}swap-${crc32(basename(target).toLowerCase())}-`;
  const compare = () => {
    if ((statFile(target)?.version ?? null) !== expected) throw new VersionConflictError(target);
  };
  for (let round = 1; ; round++) {
    compare();
    const draft = new Draft(target, durable, prefix);
    try {
      draft.write(bytes);
      draft.seal();
      for (const name of namesIn(folder)) {
        const path = join(folder, name);
        if (name.startsWith(prefix) && path !== draft.path) unlessAbsent(() => unlinkSync(path));
      }
      compare();
      return draft.publish();
    } catch (error) {
      draft.discard();
      if (!isAbsent((error as Error).cause)) throw diskError('write', target, error);
    }
    await new Promise((resume) => setTimeout(resume, Math.random() * Math.min(2 ** round, 500)));
  }
}
