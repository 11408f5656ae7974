import { randomBytes } from 'node:crypto';
import { concurrently } from '../../concurrently.js';
import { CheckpointError } from '../../errors.js';
import type { ObjectStore } from '../object-store.js';
import { CheckpointFolder, type FolderState } from './folder.js';
import { journalOf, pathsOf, takeInventory } from './inventory.js';
import { readJournals } from './journal.js';
import { checkCheckpointName, isBlockPath, pathOf, REPLACED_MARK } from './layout.js';
import { blocksByPartition, type Manifest, pathsIn, piecesIn, totalOf } from './manifest.js';
import { GRACE_MS, markReplaced, quietGenerations, sweep } from './sweep.js';

export { checkCheckpointName };

/** A saved checkpoint. */
export interface CheckpointInfo {
  /** The name that it was given, or a generated one. */
  readonly name: string;
  /** Its folder or `s3://` prefix, which `checkpointFile` takes. */
  readonly uri: string;
  /** When it was written. */
  readonly createdAt: Date;
  /** How many partitions it has. */
  readonly partitions: number;
  /** How many records it holds. */
  readonly rows: number;
  /** The size of all its parts. */
  readonly bytes: number;
}

/** What runs that never committed have left for the next. */
export interface UnfinishedInfo {
  readonly name: string;
  readonly uri: string;
  /** When it was last written to. */
  readonly createdAt: Date;
  readonly pieces: number;
  readonly rows: number;
  readonly bytes: number;
}

export interface CatalogOptions {
  readonly graceMs?: number;
  /** Told of each checkpoint that `list` leaves out because its manifest cannot be read. */
  readonly warn?: (message: string) => void;
}

/** A commit found that parts were no longer as they were written. It changed nothing. */
export class LostPartsError extends CheckpointError {
  constructor(
    name: string,
    readonly uris: readonly string[],
  ) {
    super(
      `Checkpoint '${name}' was not saved: its part ${uris[0]} went missing or was damaged after it was written. ` +
        'Check that nothing else changes its folder, and run the job again.',
    );
  }
}

const FULL_SWEEP_EVERY_MS = 60 * 60 * 1000;

/**
 * The checkpoints in one folder or S3 prefix, which any number of drivers may use at once. It owns manifests and the
 * life of generations. Tasks write the blocks and check them as they read.
 */
export class CheckpointCatalog {
  readonly #store: ObjectStore;
  readonly #graceMs: number;
  readonly #warn: CatalogOptions['warn'];
  /** Generations that are, were or may yet become current, even if their commit seemed to fail. */
  readonly #offered = new Set<string>();
  #nextFullSweepMs = 0;

  constructor(
    store: ObjectStore,
    readonly dir: string,
    { graceMs = GRACE_MS, warn }: CatalogOptions = {},
  ) {
    this.#store = store;
    this.#graceMs = graceMs;
    this.#warn = warn;
  }

  folderOf(name: string): CheckpointFolder {
    return new CheckpointFolder(this.#store, this.dir, name);
  }

  uriOf(name: string): string {
    return this.folderOf(name).uri;
  }

  newGeneration(): string {
    const time = new Date().toISOString().replace(/[-:]|\.\d+/g, '');
    return `gen-${time}-${randomBytes(8).toString('hex')}`;
  }

  generationFolder(name: string, generation: string): string {
    return this.folderOf(name).uriOf(generation);
  }

  /** Whether this catalog has committed the generation, or tried to. */
  wrote(generation: string): boolean {
    return this.#offered.has(generation);
  }

  /** Rejects with DamagedManifestError, or with a plain CheckpointError for a newer format. */
  async read(name: string): Promise<Manifest | undefined> {
    return (await this.folderOf(name).read())?.checkpoint ?? undefined;
  }

  /**
   * Makes the generation current. Of racing writers the last wins, and the others' blocks stay for the grace period.
   * `superseded` are the journal entries of this run, and of the earlier ones that it has finished.
   */
  async commit(manifest: Manifest, superseded: readonly string[] = []): Promise<void> {
    const folder = this.folderOf(manifest.name);
    await folder.change(async (state) => {
      // On S3, a conflict may be our own write whose answer was lost.
      if (state.current?.generation === manifest.generation) return undefined;
      const checkpoint = checked(manifest, state, folder);
      this.#offered.add(manifest.generation);
      await markReplaced(folder, state, manifest);
      // What it does not refer to of its own generation was written by attempts that lost.
      const own = pathsOf([...state.generations].filter(([generation]) => generation === manifest.generation));
      return { checkpoint, doomed: [...own.filter(isBlockPath), ...superseded] };
    });
    // The checkpoint stands whatever happens to the sweep, and the next commit sweeps again.
    await Promise.allSettled([this.#sweep(folder)]);
  }

  /** Records blocks that were written again into the current generation. Does nothing if another is current by now. */
  async repair(manifest: Manifest, superseded: readonly string[] = []): Promise<void> {
    const folder = this.folderOf(manifest.name);
    await folder.change(async (state) =>
      state.current?.generation === manifest.generation
        ? { checkpoint: checked(manifest, state, folder), doomed: superseded }
        : undefined,
    );
  }

  /** For the writer of a generation that nobody can finish. Never rejects: what stays is swept later. */
  async abandon(name: string, generation: string): Promise<void> {
    if (this.#offered.has(generation)) return;
    const folder = this.folderOf(name);
    try {
      const isCurrent = (await this.read(name))?.generation === generation;
      if (isCurrent || (await this.#store.stat(folder.uriOf(`${generation}/${REPLACED_MARK}`)))) return;
      await this.#store.deleteFolder(folder.uriOf(generation));
      folder.dropEmptyFolders([]);
    } catch {
      // The job's own error is the one to report.
    }
  }

  /** In order of name. */
  async list(): Promise<CheckpointInfo[]> {
    const found: CheckpointInfo[] = [];
    const inventory = await takeInventory(this.#store, this.dir);
    await concurrently([...inventory], async ([name, { hasManifest }]) => {
      try {
        const manifest = hasManifest ? await this.read(name) : undefined;
        if (manifest) found.push(infoOf(manifest, this.uriOf(name)));
      } catch (error) {
        if (!(error instanceof CheckpointError)) throw error;
        this.#warn?.(error.message);
      }
    });
    return found.sort(byName);
  }

  /** In order of name. A name may also have a whole checkpoint, from an earlier run. */
  async listUnfinished(): Promise<UnfinishedInfo[]> {
    const found: UnfinishedInfo[] = [];
    for (const [name, holdings] of await takeInventory(this.#store, this.dir)) {
      const entries = await readJournals(this.folderOf(name), holdings);
      const pieces = entries.flatMap(({ reusable }) => piecesIn(reusable));
      if (pieces.length === 0) continue;
      const createdAt = new Date(holdings.generations.get(entries[entries.length - 1].generation)?.touchedMs ?? 0);
      const [rows, bytes] = [totalOf(pieces, 'rows'), totalOf(pieces, 'bytes')];
      found.push({ name, uri: this.uriOf(name), createdAt, pieces: pieces.length, rows, bytes });
    }
    return found.sort(byName);
  }

  /** Deletes the checkpoint and all that a later run could reuse. Says if there was either. */
  async delete(name: string): Promise<boolean> {
    const folder = this.folderOf(name);
    let existed = false;
    let emptied: string[] = [];
    await folder.change(async ({ current, damaged, generations }) => {
      const used = new Set([current?.generation, ...Array.from(pathsIn(current), (path) => path.split('/')[0])]);
      const unfinished = [...generations.values()].filter((stored) => journalOf(stored).length > 0);
      existed ||= damaged || current !== null || unfinished.length > 0;
      // Any other generation may belong to a driver that is still writing.
      const doomed = [...generations].filter(
        ([generation, stored]) =>
          damaged || used.has(generation) || stored.files.has(REPLACED_MARK) || unfinished.includes(stored),
      );
      emptied = doomed.map(([generation]) => generation);
      return { checkpoint: null, doomed: pathsOf(doomed) };
    });
    await folder.dropEmptyManifest();
    folder.dropEmptyFolders(emptied);
    return existed;
  }

  /** Now and then it covers every name, because a killed driver's generated name is never written again. */
  async #sweep(committed: CheckpointFolder): Promise<void> {
    const nowMs = await committed.changedMs();
    if (nowMs === undefined) return;
    const everyName = nowMs >= this.#nextFullSweepMs;
    if (everyName) this.#nextFullSweepMs = nowMs + FULL_SWEEP_EVERY_MS;
    const time = { nowMs, graceMs: this.#graceMs };
    const inventory = await takeInventory(this.#store, this.dir, everyName ? undefined : committed.name);
    const due = [...inventory].filter(([, holdings]) => quietGenerations(holdings, time).length > 0);
    // Under a manifest that cannot be read, nothing is touched.
    await concurrently(due, ([name]) => sweep(this.folderOf(name), time).catch(() => {}));
  }
}

/** A manifest must never point at blocks that are not there, or soon will not be. */
function checked(manifest: Manifest, { generations, condemned }: FolderState, folder: CheckpointFolder): Manifest {
  const isThere = ({ file, bytes }: Manifest['parts'][number]): boolean => {
    const path = pathOf(file, manifest);
    const [generation, name] = path.split('/');
    return !condemned.has(path) && generations.get(generation)?.files.get(name) === bytes;
  };
  const lost = manifest.parts.filter((part) => !isThere(part)).map(({ file }) => folder.uriOf(pathOf(file, manifest)));
  if (lost.length > 0) throw new LostPartsError(manifest.name, lost);
  // A piece that is gone costs only its making, in the run that wants it.
  const reusable = manifest.reusable?.map((group) => ({ ...group, pieces: group.pieces.filter(isThere) }));
  return { ...manifest, reusable };
}

const byName = (a: { name: string }, b: { name: string }): number => (a.name < b.name ? -1 : 1);

function infoOf(manifest: Manifest, uri: string): CheckpointInfo {
  const { name, createdAt, parts } = manifest;
  return {
    name,
    uri,
    createdAt: new Date(createdAt),
    partitions: blocksByPartition(manifest).length,
    rows: totalOf(parts, 'rows'),
    bytes: totalOf(parts, 'bytes'),
  };
}
