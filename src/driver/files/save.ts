import { randomBytes } from 'node:crypto';
import { concurrently } from '../../concurrently.js';
import { OutputError } from '../../errors.js';
import { type FormatKind, writerOf } from '../../formats/registry.js';
import type { PartSpec, Piece, WrittenPart } from '../../protocol/files.js';
import { isS3Uri } from '../../storage/object-store.js';
import { toAddress, withoutEndSlash } from './address.js';
import { settleEarlierCommit } from './commit-journal.js';
import { commitOutput, StrandedCommitError } from './commit-output.js';
import type { SuccessRecord } from './discover-columns.js';
import type { FileEnvironment } from './environment.js';
import { OutputFolder } from './output-folder.js';
import { TEMPORARY } from './output-names.js';
import { type SaveSettings, saveSettings } from './save-settings.js';
import { writeAll } from './transfer.js';

/** Checks the options and the path, before any task runs. */
export async function beginSave(
  format: FormatKind,
  path: string | URL,
  options: unknown,
  env: FileEnvironment,
): Promise<Save> {
  const settings = saveSettings(format, options);
  const folder = new OutputFolder(env.store, withoutEndSlash(toAddress(settings.operator, path)));
  await folder.checkAddress(settings.overwrite);
  await settleEarlierCommit(folder);
  if (!settings.overwrite) await folder.entriesToReplace(false);
  return new Save(settings, folder, env);
}

/** One save. Attempts write where no reader looks, and only the winners' files are moved into place. */
export class Save {
  readonly #id = randomBytes(8).toString('hex');
  readonly #temporary: string;
  /** Where tasks write: the temporary folder, unless they cannot reach it. */
  readonly #staging: string;
  #holdsOldData = false;
  readonly #settings: SaveSettings;
  readonly #folder: OutputFolder;
  readonly #env: FileEnvironment;

  constructor(settings: SaveSettings, folder: OutputFolder, env: FileEnvironment) {
    this.#settings = settings;
    this.#folder = folder;
    this.#env = env;
    this.#temporary = folder.uriOf(`${TEMPORARY}/${this.#id}`);
    this.#staging = env.remote && !isS3Uri(folder.address) ? `${env.root}/outputs/${this.#id}` : this.#temporary;
  }

  partSpec(partition: number, attemptId: string): PartSpec {
    const { format, partitionBy } = this.#settings;
    return { format, partitionBy, prefix: `${this.#staging}/attempt-${partition}-${encodeURIComponent(attemptId)}` };
  }

  /** `written` holds the winning attempt of each partition. */
  async commit(written: readonly WrittenPart[]): Promise<void> {
    const { extension, overwrite } = this.#settings;
    try {
      const success = this.#successRecord(written);
      const files = written.flatMap((part, partition) =>
        part.files.map(({ folder, pieces }) => ({
          name: `${folder}part-${String(partition).padStart(5, '0')}${extension}`,
          pieces,
        })),
      );
      const uris = await this.#oneFileEach(files.map(({ pieces }) => pieces));
      const parts = await concurrently([...files.entries()], async ([index, { name }]) => ({
        name,
        uri: await this.#bringHome(uris[index]),
      }));
      await commitOutput(this.#folder, { saveId: this.#id, overwrite, parts, success }, (text) => this.#env.warn(text));
    } catch (error) {
      this.#holdsOldData = error instanceof StrandedCommitError;
      await this.abort();
      throw error;
    }
    if (this.#staging !== this.#temporary) await this.#discard(this.#staging);
  }

  /** Never rejects. What it cannot delete is hidden from readers, and blocks no later save. */
  async abort(): Promise<void> {
    if (this.#staging !== this.#temporary) await this.#discard(this.#staging);
    if (this.#holdsOldData) return;
    await this.#discard(this.#temporary);
    this.#folder.prune();
  }

  async #oneFileEach(parts: readonly (readonly Piece[])[]): Promise<string[]> {
    const { format } = this.#settings;
    const table = await writerOf(format.kind).table?.(format);
    if (!table) return parts.map(([piece]) => piece.uri);
    const { unifyColumns } = await import('./unify-columns.js');
    return unifyColumns(parts, table, format, this.#staging, this.#env);
  }

  #discard(folder: string): Promise<void> {
    return this.#env.store.deleteFolder(folder).catch(() => {});
  }

  async #bringHome(uri: string): Promise<string> {
    if (this.#staging === this.#temporary) return uri;
    const local = this.#temporary + uri.slice(this.#staging.length);
    await writeAll(this.#env.store, local, this.#env.store.stream(uri));
    return local;
  }

  #successRecord(written: readonly WrittenPart[]): Buffer {
    const partitionBy = this.#settings.partitionBy.map((column, level) => {
      const types = [...new Set(written.flatMap(({ folderTypes }) => folderTypes[level]))];
      if (types.length <= 1) return [column, types[0] ?? 'string'] as const;
      throw new OutputError(
        `The partitionBy column ${JSON.stringify(column)} mixes ${types.join(' and ')} values, which folder names ` +
          'cannot tell apart. Map them to one type.',
      );
    });
    const record: SuccessRecord = { version: 1, partitionBy };
    return Buffer.from(partitionBy.length === 0 ? '' : JSON.stringify(record));
  }
}
