import { concurrently } from '../../concurrently.js';
import { InputError, OutputError } from '../../errors.js';
import { writerOf } from '../../formats/registry.js';
import type { Columns, PartSpec, WrittenFile, WrittenPart } from '../../protocol/files.js';
import { ObjectMissingError } from '../../storage/object-store.js';
import { withoutEndSlash } from './address.js';
import type { NewFile } from './commit/changes.js';
import { type Commit, commitOutput, partIsGone, StrandedCommitError } from './commit/commit-output.js';
import { type Driver, FolderLock, newId, thisDriver } from './commit/folder-lock.js';
import { workspaceOf } from './commit/journal.js';
import { OutputFolder } from './commit/output-folder.js';
import { type NewData, outcomeOf } from './commit/save-modes.js';
import type { FileEnvironment } from './environment.js';
import { joinPieces } from './join-pieces.js';
import type { Save } from './save.js';
import type { SaveSettings } from './save-settings.js';
import { writeAll } from './transfer.js';

/** A save of a part for each partition. */
export class FolderSave implements Save {
  readonly #id = newId();
  /** What a part's name starts with. Those of an append are its own, and sort after earlier ones. */
  readonly #stem: string;
  readonly #workspace: string;
  /** Where tasks write: the workspace, unless they cannot reach it. */
  readonly #staging: string;
  /** Whether tasks upload their parts straight to their addresses. */
  #holdsUploads = false;
  #holdsOldData = false;
  #joins = 0;
  readonly #settings: SaveSettings;
  readonly #folder: OutputFolder;
  readonly #env: FileEnvironment;
  readonly #driver: Driver;

  private constructor(settings: SaveSettings, folder: OutputFolder, env: FileEnvironment, driver: Driver) {
    this.#settings = settings;
    this.#folder = folder;
    this.#env = env;
    this.#driver = driver;
    const time = new Date(driver.clock.now()).toISOString().replace(/\D/g, '');
    this.#stem = settings.mode === 'append' ? `part-${time}-${this.#id}` : 'part';
    this.#workspace = folder.uriOf(workspaceOf(this.#id));
    this.#staging = env.remote && folder.isLocal ? `${env.root}/outputs/${this.#id}` : this.#workspace;
  }

  static async begin(settings: SaveSettings, address: string, env: FileEnvironment, driver = thisDriver()) {
    const folder = new OutputFolder(env.store, withoutEndSlash(address));
    await folder.checkAddress(settings.mode === 'overwrite');
    const save = new FolderSave(settings, folder, env, driver);
    const content = await save.#checkContent();
    // A part that lacks a column can be rewritten only once it can be read, which for a held upload is in the midst
    // of the commit. Data that is there already must not be unreadable for so long.
    save.#holdsUploads = !folder.isLocal && (content === 0 || !writerOf(settings.format.kind).table);
    return save;
  }

  partSpec(partition: number, attemptId: string): PartSpec {
    const { format, partitionBy, extension } = this.#settings;
    return {
      format,
      partitionBy,
      prefix: `${this.#staging}/attempt-${partition}-${encodeURIComponent(attemptId)}`,
      name: `${this.#stem}-${String(partition).padStart(5, '0')}`,
      extension,
      ...(this.#holdsUploads && { heldIn: this.#folder.address }),
    };
  }

  async commit(written: readonly WrittenPart[]): Promise<void> {
    let commit: Commit;
    try {
      const data = this.#newData(written);
      const { ready, rewrite } = await this.#oneFileEach(written.flatMap(({ files }) => files));
      commit = {
        ...data,
        saveId: this.#id,
        files: await concurrently(ready, (file) => this.#bringHome(file)),
        rewrite,
      };
      await commitOutput(this.#folder, commit, this.#driver, (text) => this.#env.warn(text));
    } catch (error) {
      this.#holdsOldData = error instanceof StrandedCommitError;
      await this.abort();
      // All that a commit reads is its own pieces.
      const isGone = error instanceof ObjectMissingError || error instanceof InputError;
      throw isGone ? partIsGone(this.#folder.address, error) : error;
    }
    await this.#tidy(new Set(commit.files.flatMap(({ piece }) => piece.note ?? []))).catch((error) =>
      this.#env.warn(`The save to ${this.#folder.address} is whole, but not tidied: ${error.message}`),
    );
  }

  async abort(): Promise<void> {
    await this.#tidy().catch(() => {});
  }

  async #tidy(publishedNotes?: ReadonlySet<string>): Promise<void> {
    if (this.#staging !== this.#workspace) await this.#env.store.deleteFolder(this.#staging).catch(() => {});
    if (this.#holdsOldData) return;
    await this.#folder.discard(workspaceOf(this.#id), publishedNotes);
    this.#folder.prune();
  }

  /** Gives the number of entries. The commit checks again, under the lock. */
  async #checkContent(): Promise<number> {
    const folder = this.#folder;
    try {
      await FolderLock.settle(folder, this.#driver);
      const content = await folder.content();
      await outcomeOf(folder, this.#newData([]), content, undefined);
      return content.length;
    } finally {
      folder.prune();
    }
  }

  #newData(written: readonly WrittenPart[]): NewData {
    const { mode, format } = this.#settings;
    const partitionBy = this.#settings.partitionBy.map((column, level) => {
      const types = [...new Set(written.flatMap(({ folderTypes }) => folderTypes[level]))];
      if (types.length <= 1) return [column, types.at(0)] as const;
      throw new OutputError(
        `The partitionBy column ${JSON.stringify(column)} mixes ${types.join(' and ')} values, which folder names ` +
          'cannot tell apart. Map them to one type.',
      );
    });
    return { mode, kind: format.kind, partitionBy, files: [] };
  }

  /**
   * Gives every part of a table the same columns. A task knows only its own rows, so the parts that turn out to lack a
   * column or a type are written again. Usually those are just the empty ones.
   */
  async #oneFileEach(written: readonly WrittenFile[]) {
    const { format, mode } = this.#settings;
    const files = written.filter(({ pieces }) => pieces.length > 0 || mode !== 'append');
    const table = await writerOf(format.kind).table?.(format);
    const columns = table?.mergeColumns(files.flatMap(({ pieces }) => pieces)) ?? [];
    const signature = JSON.stringify(columns);
    const isStale = ({ pieces }: WrittenFile) =>
      pieces.length !== 1 || JSON.stringify(pieces[0].columns ?? []) !== signature;
    const isReadable = ({ pieces }: WrittenFile) => !pieces[0]?.upload;
    const [now, later] = [true, false].map((is) => files.filter((file) => isStale(file) && isReadable(file) === is));
    const joined = new Map((await this.#join(now, columns)).map(({ name, piece }) => [name, piece]));
    return {
      ready: files.map(({ name, pieces }) => ({ name, piece: joined.get(name) ?? pieces[0] })),
      rewrite: () => this.#join(later, columns),
    };
  }

  async #join(files: readonly WrittenFile[], columns: Columns): Promise<NewFile[]> {
    const joins = files.map(({ name, pieces }) => ({
      kind: 'join' as const,
      format: this.#settings.format,
      pieces,
      columns,
      to: {
        place: `${this.#staging}/joined-${this.#joins++}`,
        ...(!this.#folder.isLocal && { heldAt: this.#folder.uriOf(name) }),
      },
    }));
    return (await joinPieces(joins, this.#env)).map((piece, index) => ({ name: files[index].name, piece }));
  }

  async #bringHome({ name, piece }: NewFile): Promise<NewFile> {
    if (this.#staging === this.#workspace) return { name, piece };
    const uri = this.#workspace + piece.uri.slice(this.#staging.length);
    await writeAll(this.#env.store, uri, this.#env.store.stream(piece.uri));
    return { name, piece: { ...piece, uri } };
  }
}
