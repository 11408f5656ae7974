import { linkSync, renameSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { OutputError, UsageError } from '../../errors.js';
import { writerOf } from '../../formats/registry.js';
import type { PartSpec, Piece, WrittenPart } from '../../protocol/files.js';
import { errorCode, onDisk } from '../../storage/folder-store-errors.js';
import { statPath } from '../../storage/folder-store-reading.js';
import { discardFolder } from '../../storage/noted-uploads.js';
import { isS3Uri, VersionConflictError } from '../../storage/object-store.js';
import { newId } from './commit/folder-lock.js';
import type { FileEnvironment } from './environment.js';
import { joinPieces } from './join-pieces.js';
import type { Save } from './save.js';
import type { SaveSettings } from './save-settings.js';
import { writeAll } from './transfer.js';

/** Partitions are written side by side to the context's own store, then joined. One file appears in one step, so it needs no lock. */
export class SingleFileSave implements Save {
  readonly #id = newId();
  readonly #staging: string;
  readonly #settings: SaveSettings;
  readonly #address: string;
  readonly #env: FileEnvironment;

  private constructor(settings: SaveSettings, address: string, env: FileEnvironment) {
    this.#settings = settings;
    this.#address = address;
    this.#env = env;
    this.#staging = `${env.root}/outputs/${this.#id}`;
  }

  static async begin(settings: SaveSettings, address: string, env: FileEnvironment): Promise<SingleFileSave> {
    if (/^s3:\/\/([^/]*|.*\/)$/s.test(address)) {
      throw new UsageError(`singleFile needs the name of a file, but ${address} names a folder.`);
    }
    const save = new SingleFileSave(settings, address, env);
    if (await save.#isFolder()) {
      throw new OutputError(
        `${address} already exists and is not a plain file, which is all that singleFile replaces, even with ` +
          'overwrite. Choose another path, or delete it.',
      );
    }
    if (settings.mode === 'create' && (await env.store.stat(address))) throw save.#exists();
    return save;
  }

  partSpec(partition: number, attemptId: string): PartSpec {
    const prefix = `${this.#staging}/attempt-${partition}-${encodeURIComponent(attemptId)}`;
    return { format: this.#settings.format, partitionBy: [], prefix, name: '', extension: '' };
  }

  async commit(written: readonly WrittenPart[]): Promise<void> {
    const { format, mode } = this.#settings;
    try {
      const pieces = written.flatMap(({ files }) => files.flatMap((file) => file.pieces));
      const columns = (await writerOf(format.kind).table?.(format))?.mergeColumns(pieces) ?? [];
      const to = { place: `${this.#staging}/joined`, ...(isS3Uri(this.#address) && { heldAt: this.#address }) };
      const [file] = await joinPieces([{ kind: 'join', format, pieces, columns, to }], this.#env);
      if (!file.upload) return await this.#bringHome(file);
      await (await this.#env.store.s3()).publish(file.upload, { ifAbsent: mode === 'create' }).catch((error) => {
        throw error instanceof VersionConflictError ? this.#exists() : error;
      });
    } finally {
      await this.abort();
    }
  }

  async abort(): Promise<void> {
    await discardFolder(this.#env.store, this.#staging).catch(() => {});
  }

  async #isFolder(): Promise<boolean> {
    if (!isS3Uri(this.#address)) return statPath(this.#address)?.isFile() === false;
    for await (const _ of this.#env.store.list(this.#address)) return true;
    return false;
  }

  async #bringHome({ uri }: Piece): Promise<void> {
    const { store } = this.#env;
    if (this.#settings.mode === 'overwrite') return writeAll(store, this.#address, store.stream(uri));
    const beside = join(dirname(this.#address), `.lambda-rdd-${this.#id}`);
    await writeAll(store, beside, store.stream(uri));
    onDisk('write', this.#address, () => {
      try {
        // Unlike a rename, this replaces nothing.
        linkSync(beside, this.#address);
      } catch (error) {
        if (errorCode(error) === 'EEXIST' || statPath(this.#address)) throw this.#exists();
        // Some file systems have no links.
        renameSync(beside, this.#address);
      } finally {
        rmSync(beside, { force: true });
      }
    });
  }

  #exists(): OutputError {
    return new OutputError(
      `${this.#address} already exists. Choose another path, or pass { overwrite: true } to replace it.`,
    );
  }
}
