import { rmdirSync } from 'node:fs';
import { statFile, statPath } from '../folder-store-reading.js';
import {
  isS3Uri,
  type ObjectInfo,
  ObjectMissingError,
  type ObjectStore,
  VersionConflictError,
} from '../object-store.js';
import { DamagedManifestError, FORMAT_VERSION } from './envelope.js';
import { type Holdings, pathsOf, takeInventory } from './inventory.js';
import { checkCheckpointName, isBlockPath, MANIFEST_FILE, within } from './layout.js';
import { decodeManifest, encodeManifest, type Manifest, type ManifestFile, pathsIn } from './manifest.js';

/** A conflict means that a rival got through, so retrying ends when the rivals do. */
const MAX_SWAPS = 100;

/** A name's manifest, and the files that were there after it was read. */
export interface FolderState extends Holdings {
  readonly current: Manifest | null;
  /** There is a manifest, and it cannot be read. */
  readonly damaged: boolean;
  readonly condemned: ReadonlySet<string>;
}

export interface Change {
  readonly checkpoint: Manifest | null;
  /** Files to delete, as `generation/name`. */
  readonly doomed: readonly string[];
}

/**
 * The folder of one checkpoint name, and the fence around it. Every change is a compare-and-swap of the manifest. A
 * block is deleted only after a swap has listed it as condemned, and a commit is refused if it refers to a block that is
 * condemned or gone. No name is ever used twice, so a driver may pause for any time between any two steps.
 */
export class CheckpointFolder {
  readonly uri: string;
  readonly #manifestUri: string;
  readonly #dir: string;

  constructor(
    readonly store: ObjectStore,
    dir: string,
    readonly name: string,
  ) {
    checkCheckpointName(name);
    this.#dir = dir;
    this.uri = within(dir, name);
    this.#manifestUri = within(this.uri, MANIFEST_FILE);
  }

  uriOf(path: string): string {
    return within(this.uri, path);
  }

  /** Rejects with DamagedManifestError, or with a plain CheckpointError for a newer format. */
  async read(): Promise<ManifestFile | undefined> {
    try {
      const file = decodeManifest(await this.store.get(this.#manifestUri), this.#manifestUri);
      // The folder may have been renamed or copied, and it is the folder that gives the name.
      return { ...file, checkpoint: file.checkpoint && { ...file.checkpoint, name: this.name } };
    } catch (error) {
      if (error instanceof ObjectMissingError) return undefined;
      throw error;
    }
  }

  async holdings(): Promise<Holdings> {
    const inventory = await takeInventory(this.store, this.#dir, this.name);
    return inventory.get(this.name) ?? { hasManifest: false, generations: new Map() };
  }

  /** When the manifest was last written, by the store's own clock. */
  async changedMs(): Promise<number | undefined> {
    if (isS3Uri(this.uri)) return (await this.store.stat(this.#manifestUri))?.modifiedMs;
    const stats = statPath(this.#manifestUri);
    return stats && Number(stats.ctimeMs);
  }

  /** Asks `decide` until its answer has been swapped in, or it has none, and then deletes the doomed files. */
  async change(decide: (state: FolderState) => Promise<Change | undefined>): Promise<void> {
    for (let swaps = 1; ; swaps++) {
      // The version is taken first, so a swap on it succeeds only if the manifest read is the one replaced.
      const ifVersion = (await this.store.stat(this.#manifestUri))?.version ?? null;
      const file = ifVersion === null ? undefined : await this.#readIfWhole();
      const holdings = await this.holdings();
      const listed = new Set(file?.condemned);
      const condemned = new Set(pathsOf(holdings.generations).filter((path) => listed.has(path)));
      const current = file?.checkpoint ?? null;
      const change = await decide({ ...holdings, current, condemned, damaged: ifVersion !== null && !file });
      if (!change) return;
      const { checkpoint } = change;
      const kept = pathsIn(checkpoint);
      const doomed = [...new Set([...condemned, ...change.doomed])].filter((path) => !kept.has(path));
      const next: ManifestFile = {
        // A sweep leaves an older release's checkpoint in the format that it can read.
        version: file && checkpoint === current ? file.version : FORMAT_VERSION,
        checkpoint,
        condemned: doomed.filter(isBlockPath),
      };
      try {
        // No manifest is also what a delete leaves, so a swap on that could miss one. An empty manifest goes first.
        if (ifVersion === null && checkpoint && swaps < MAX_SWAPS) {
          await this.stake();
          continue;
        }
        if (checkpoint !== current || next.condemned.length > 0)
          await this.store.put(this.#manifestUri, encodeManifest(next), { ifVersion, durable: true });
      } catch (error) {
        if (error instanceof VersionConflictError && swaps < MAX_SWAPS) continue;
        throw error;
      }
      // The change stands whatever happens here: what stays is condemned, and goes with the next one.
      await Promise.allSettled([this.store.delete(doomed.map((path) => this.uriOf(path)))]);
      return;
    }
  }

  /** Writes a manifest with no checkpoint, unless there is one. Releases that know only format 1 then keep out. */
  async stake(): Promise<void> {
    const empty = encodeManifest({ version: FORMAT_VERSION, checkpoint: null, condemned: [] });
    try {
      await this.store.put(this.#manifestUri, empty, { ifVersion: null, durable: true });
    } catch (error) {
      if (!(error instanceof VersionConflictError)) throw error;
    }
  }

  /** Ends a delete. A checkpoint that was committed meanwhile stays, and so does a list of blocks that have yet to go. */
  async dropEmptyManifest(): Promise<void> {
    const info = await this.store.stat(this.#manifestUri);
    if (!info) return;
    const file = await this.#readIfWhole();
    const remaining = new Set(pathsOf((await this.holdings()).generations));
    if (file?.checkpoint || file?.condemned.some((path) => remaining.has(path))) return;
    await this.#deleteManifest(info);
  }

  /** Folders go only if they are empty, as prefixes do on S3. */
  dropEmptyFolders(generations: Iterable<string>): void {
    if (isS3Uri(this.uri)) return;
    for (const folder of [...Array.from(generations, (generation) => this.uriOf(generation)), this.uri]) {
      try {
        rmdirSync(folder);
      } catch {
        // It is not empty, or has gone.
      }
    }
  }

  async #deleteManifest({ uri, version }: ObjectInfo): Promise<void> {
    if (isS3Uri(uri)) return (await this.store.s3()).deleteVersions([{ uri, version }]);
    // A folder has no conditional delete. If a commit falls between these two calls, the delete comes after it.
    if (statFile(uri)?.version === version) await this.store.delete([uri]);
  }

  async #readIfWhole(): Promise<ManifestFile | undefined> {
    try {
      return await this.read();
    } catch (error) {
      if (error instanceof DamagedManifestError) return undefined;
      throw error;
    }
  }
}
