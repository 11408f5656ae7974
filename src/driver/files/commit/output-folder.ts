import { lstatSync, realpathSync, rmdirSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, resolve, sep } from 'node:path';
import { OutputError } from '../../../errors.js';
import { onDisk, unlessAbsent } from '../../../storage/folder-store-errors.js';
import { infoOf, namesIn, statPath } from '../../../storage/folder-store-reading.js';
import { isDraft } from '../../../storage/folder-store-writing.js';
import { discardFolder } from '../../../storage/noted-uploads.js';
import {
  isS3Uri,
  type ObjectInfo,
  ObjectMissingError,
  type ObjectStore,
  VersionConflictError,
} from '../../../storage/object-store.js';
import { listFolder } from '../list-folder.js';
import { isHidden, JOURNAL, TEMPORARY } from '../output-names.js';

/**
 * What can be moved aside and back. On S3 an entry is an object. On disk it is a file, a whole folder or a link, so
 * that a link is moved as a link and nothing outside is ever touched.
 */
export interface Entry extends ObjectInfo {
  readonly name: string;
}

export interface StoredText extends ObjectInfo {
  readonly text: string;
}

/** The folder that a save writes, as far as it can be looked at without its lock. */
export class OutputFolder {
  readonly isLocal: boolean;
  readonly #existed: boolean;

  constructor(
    readonly store: ObjectStore,
    readonly address: string,
  ) {
    this.isLocal = !isS3Uri(address);
    this.#existed = !this.isLocal || statPath(address) !== undefined;
  }

  uriOf(name: string): string {
    return `${this.address}/${name}`;
  }

  contains(name: string): boolean {
    return !this.isLocal || resolve(this.uriOf(name)).startsWith(join(this.address, sep));
  }

  /** A small file, with the version that the text is of. */
  async read(name: string): Promise<StoredText | undefined> {
    for (;;) {
      const info = await this.store.stat(this.uriOf(name));
      if (!info?.size) return info && { ...info, text: '' };
      try {
        return { ...info, text: (await this.store.get(info.uri, { version: info.version })).toString() };
      } catch (error) {
        if (!(error instanceof VersionConflictError || error instanceof ObjectMissingError)) throw error;
      }
    }
  }

  /** Those in the folder, or in one below it, named from there. */
  async entries(below?: string): Promise<Entry[]> {
    const folder = below === undefined ? this.address : this.uriOf(below);
    if (this.isLocal) return namesIn(folder).flatMap((name) => entryOnDisk(folder, name) ?? []);
    return (await listFolder(this.store, folder, () => true)).map((file) => ({ ...file, name: file.names.join('/') }));
  }

  /** All entries but those that saves keep while they work. */
  async content(): Promise<Entry[]> {
    const isWork = (name: string) => name === JOURNAL || name.split('/')[0] === TEMPORARY || isDraft(name);
    return (await this.entries()).filter(({ name }) => !isWork(name));
  }

  /** The entries that make up these folders, given all of `content`. */
  entriesOf(folders: ReadonlySet<string>, content: readonly Entry[]): Entry[] {
    if (this.isLocal) return [...folders].flatMap((name) => entryOnDisk(this.address, name) ?? []);
    return content.filter(({ name }) => isBelow(name, folders));
  }

  /** The names of the files that a reader takes, given all of `content`. */
  async dataFiles(content: readonly Entry[]): Promise<string[]> {
    const isData = (names: readonly string[]) => !names.some(isHidden) && !names.at(-1)?.endsWith('_$folder$');
    const files = this.isLocal
      ? (await listFolder(this.store, this.address, isData)).map(({ names }) => names)
      : content.map(({ name }) => name.split('/'));
    return files.filter(isData).map((names) => names.join('/'));
  }

  /** Whether a file of this name is one of these entries, or in one. */
  isAmong(name: string, entries: ReadonlySet<string>): boolean {
    return entries.has(name) || (this.isLocal && isBelow(name, entries));
  }

  async checkAddress(replacesAll: boolean): Promise<void> {
    const file = this.isLocal
      ? statPath(this.address)?.isDirectory() === false
      : (await this.store.stat(this.address))?.size;
    if (file) {
      throw new OutputError(
        `${this.address} already exists and is a file, but a save writes a folder of parts, even with overwrite. ` +
          'Choose another path, delete the file, or replace it with { singleFile: true, overwrite: true }.',
      );
    }
    if (replacesAll && this.#holdsTooMuch() && (await this.content()).length > 0) {
      throw new OutputError(
        `overwrite would delete everything in ${this.address}, which is a whole bucket or holds your working or home ` +
          'directory. Save to a folder inside it.',
      );
    }
  }

  /** Deletes a workspace that no journal needs. */
  async discard(workspace: string, publishedNotes?: ReadonlySet<string>): Promise<void> {
    if (!this.isLocal) return discardFolder(this.store, this.uriOf(workspace), publishedNotes);
    await this.store.deleteFolder(this.uriOf(workspace));
  }

  /** Takes away the local folders that a save made, if nothing is in them. */
  prune(): void {
    if (!this.isLocal) return;
    try {
      if (statPath(this.uriOf(TEMPORARY))) rmdirSync(this.uriOf(TEMPORARY));
      if (!this.#existed) rmdirSync(this.address);
    } catch {
      // They hold the output, or another save is using them.
    }
  }

  #holdsTooMuch(): boolean {
    if (!this.isLocal) return !this.address.slice('s3://'.length).includes('/');
    if (!this.#existed) return false;
    const folder = realpathSync(this.address);
    return [process.cwd(), homedir()].some((kept) =>
      (kept + sep).startsWith(folder.endsWith(sep) ? folder : folder + sep),
    );
  }
}

function entryOnDisk(folder: string, name: string): Entry | undefined {
  const path = `${folder}/${name}`;
  const stats = onDisk('read', path, () => unlessAbsent(() => lstatSync(path, { bigint: true })));
  return stats && { ...infoOf(path, stats), name };
}

export function isBelow(name: string, folders: ReadonlySet<string>): boolean {
  for (let end = name.indexOf('/'); end >= 0; end = name.indexOf('/', end + 1)) {
    if (folders.has(name.slice(0, end))) return true;
  }
  return false;
}
