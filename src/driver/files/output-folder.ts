import { lstatSync, mkdirSync, realpathSync, renameSync, rmdirSync, rmSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, sep } from 'node:path';
import { OutputError } from '../../errors.js';
import { onDisk } from '../../storage/folder-store-errors.js';
import { namesIn, statPath } from '../../storage/folder-store-reading.js';
import { isS3Uri, type ObjectStore } from '../../storage/object-store.js';
import { listFolder } from './list-folder.js';
import { isHidden, JOURNAL, SUCCESS, TEMPORARY } from './output-names.js';

/**
 * The folder that a save writes, as entries that can be moved aside and back. On S3 an entry is an object. On disk it
 * is a name in the folder itself, so that a link is moved as a link and nothing outside is ever touched.
 */
export class OutputFolder {
  readonly #isLocal: boolean;
  readonly #existed: boolean;

  constructor(
    readonly store: ObjectStore,
    readonly address: string,
  ) {
    this.#isLocal = !isS3Uri(address);
    this.#existed = !this.#isLocal || statPath(address) !== undefined;
  }

  uriOf(name: string): string {
    return `${this.address}/${name}`;
  }

  /** The entry that a file at this relative path is, or is in. */
  entryOf(name: string): string {
    return this.#isLocal ? name.split('/')[0] : name;
  }

  async entries(below?: string): Promise<string[]> {
    const folder = below === undefined ? this.address : this.uriOf(below);
    if (this.#isLocal) return namesIn(folder);
    return (await listFolder(this.store, folder, () => true)).map(({ names }) => names.join('/'));
  }

  /** What a save must move out of its way. Throws if that is data and `overwrite` was not given. */
  async entriesToReplace(overwrite: boolean): Promise<string[]> {
    const all = (await this.entries()).filter((name) => name !== JOURNAL && name.split('/')[0] !== TEMPORARY);
    if (overwrite) return all;
    const data = all.find((name) => name === SUCCESS || !isHidden(name));
    if (data === undefined) return [];
    throw new OutputError(
      `${this.address} already exists and holds data (${data}). Choose another path, or pass { overwrite: true } to replace it.`,
    );
  }

  async checkAddress(overwrite: boolean): Promise<void> {
    const file = this.#isLocal
      ? statPath(this.address)?.isDirectory() === false
      : (await this.store.stat(this.address))?.size;
    if (file) {
      throw new OutputError(
        `${this.address} already exists and is a file, but a save writes a folder of parts, even with overwrite. ` +
          'Choose another path, or delete the file.',
      );
    }
    if (overwrite && this.#holdsTooMuch() && (await this.entriesToReplace(true)).length > 0) {
      throw new OutputError(
        `overwrite would delete everything in ${this.address}, which is a whole bucket or holds your working or home ` +
          'directory. Save to a folder inside it.',
      );
    }
  }

  async move(from: string, to: string): Promise<void> {
    if (!this.#isLocal) return this.store.move(this.uriOf(from), this.uriOf(to));
    onDisk('move', this.uriOf(from), () => {
      mkdirSync(dirname(this.uriOf(to)), { recursive: true });
      if (lstatSync(this.uriOf(to), { throwIfNoEntry: false })) rmSync(this.uriOf(to), { recursive: true });
      renameSync(this.uriOf(from), this.uriOf(to));
    });
  }

  async remove(entries: readonly string[]): Promise<void> {
    const uris = entries.map((name) => this.uriOf(name));
    if (!this.#isLocal) return this.store.delete(uris);
    for (const uri of uris) onDisk('delete', uri, () => rmSync(uri, { recursive: true, force: true }));
  }

  /** Takes away the local folders that a failed save made, if nothing is in them. */
  prune(): void {
    if (!this.#isLocal) return;
    try {
      if (statPath(this.uriOf(TEMPORARY))) rmdirSync(this.uriOf(TEMPORARY));
      if (!this.#existed) rmdirSync(this.address);
    } catch {
      // Another save is using them.
    }
  }

  #holdsTooMuch(): boolean {
    if (!this.#isLocal) return !this.address.slice('s3://'.length).includes('/');
    if (!this.#existed) return false;
    const folder = realpathSync(this.address);
    return [process.cwd(), homedir()].some((kept) =>
      (kept + sep).startsWith(folder.endsWith(sep) ? folder : folder + sep),
    );
  }
}
