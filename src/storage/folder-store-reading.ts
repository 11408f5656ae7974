import {
  type BigIntStats,
  closeSync,
  constants,
  fstatSync,
  lstatSync,
  openSync,
  readdirSync,
  readSync,
  statSync,
} from 'node:fs';
import { join } from 'node:path';
import { onDisk, unlessAbsent } from './folder-store-errors.js';
import { type ObjectInfo, ObjectMissingError, type ReadOptions, VersionConflictError } from './object-store.js';

/** The most that one system call can read or write. */
export const LARGEST_TRANSFER = 2 ** 30;

/** Without O_NONBLOCK, opening a named pipe would wait for a writer. */
const READ_FLAGS = constants.O_RDONLY | (constants.O_NONBLOCK ?? 0);

/** The change time also catches an edit that keeps the size and puts the modification time back. */
function versionOf(stats: BigIntStats): string {
  return `${stats.ino}-${stats.size}-${stats.mtimeNs}-${stats.ctimeNs}`;
}

export function infoOf(uri: string, stats: BigIntStats): ObjectInfo {
  return { uri, size: Number(stats.size), modifiedMs: Number(stats.mtimeMs), version: versionOf(stats) };
}

export function statPath(path: string): BigIntStats | undefined {
  return onDisk('read', path, () => unlessAbsent(() => statSync(path, { bigint: true, throwIfNoEntry: false })));
}

export function isLink(path: string): boolean {
  return onDisk('read', path, () => unlessAbsent(() => lstatSync(path).isSymbolicLink())) ?? false;
}

export function statFile(path: string): ObjectInfo | undefined {
  const stats = statPath(path);
  return stats?.isFile() ? infoOf(path, stats) : undefined;
}

/** Empty if the folder is absent. */
export function namesIn(folder: string): string[] {
  return onDisk('list', folder, () => unlessAbsent(() => readdirSync(folder))) ?? [];
}

/** Every file under a folder. Links are followed, but for those that lead back to a folder on the way to them. */
export function* filesUnder(root: string): Generator<ObjectInfo> {
  const identityOf = (stats: BigIntStats) => `${stats.dev}-${stats.ino}`;
  const rootStats = statPath(root);
  if (!rootStats?.isDirectory()) return;
  const folders = [{ folder: root, way: [identityOf(rootStats)] }];
  for (let next = folders.pop(); next; next = folders.pop()) {
    for (const name of namesIn(next.folder)) {
      const path = join(next.folder, name);
      const stats = statPath(path);
      if (stats?.isFile()) yield infoOf(path, stats);
      else if (stats?.isDirectory() && !next.way.includes(identityOf(stats))) {
        folders.push({ folder: path, way: [...next.way, identityOf(stats)] });
      }
    }
  }
}

/** An open file, and how far a range of it has been read. */
export class RangeReader {
  readonly #path: string;
  readonly #fd: number;
  readonly #end: number;
  /** Set if the reader asked for a version. */
  readonly #modifiedNs: bigint | undefined;
  #position: number;

  constructor(path: string, { range, version }: ReadOptions = {}) {
    const fd = onDisk('read', path, () => unlessAbsent(() => openSync(path, READ_FLAGS)));
    if (fd === undefined) throw new ObjectMissingError(path);
    try {
      const stats = onDisk('read', path, () => fstatSync(fd, { bigint: true }));
      if (!stats.isFile()) throw new ObjectMissingError(path);
      if (version !== undefined && version !== versionOf(stats)) throw new VersionConflictError(path);
      if (version !== undefined) this.#modifiedNs = stats.mtimeNs;
      this.#end = Math.min(Number(stats.size), range?.end ?? Number.POSITIVE_INFINITY);
    } catch (error) {
      closeSync(fd);
      throw error;
    }
    this.#path = path;
    this.#fd = fd;
    this.#position = range?.start ?? 0;
  }

  get remaining(): number {
    return Math.max(0, this.#end - this.#position);
  }

  /** The next bytes of the range, in memory of their own. */
  read(most: number): Buffer {
    return onDisk('read', this.#path, () => {
      const bytes = Buffer.allocUnsafeSlow(Math.min(most, this.remaining));
      for (let filled = 0; filled < bytes.length; ) {
        const count = readSync(
          this.#fd,
          bytes,
          filled,
          Math.min(bytes.length - filled, LARGEST_TRANSFER),
          this.#position,
        );
        // The file was cut short after it was opened.
        if (count === 0) throw new VersionConflictError(this.#path);
        filled += count;
        this.#position += count;
      }
      // A file that is replaced stays whole for us, but one that is rewritten in place would give mixed bytes.
      if (this.#modifiedNs !== undefined && fstatSync(this.#fd, { bigint: true }).mtimeNs !== this.#modifiedNs) {
        throw new VersionConflictError(this.#path);
      }
      return bytes;
    });
  }

  close(): void {
    closeSync(this.#fd);
  }
}
