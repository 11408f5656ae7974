import { randomBytes } from 'node:crypto';
import { rmdirSync } from 'node:fs';
import { concurrently } from '../../concurrently.js';
import { CheckpointError } from '../../errors.js';
import { isS3Uri, ObjectMissingError, type ObjectStore, VersionConflictError } from '../object-store.js';
import { type Holdings, takeInventory } from './inventory.js';
import { checkCheckpointName, MANIFEST_FILE, REPLACED_MARK, within } from './layout.js';
import { DamagedManifestError, decodeManifest, encodeManifest, type Manifest } from './manifest.js';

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

export interface CatalogOptions {
  /** Milliseconds since the epoch. */
  readonly now?: () => number;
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

/** How long a generation that is not current stays after it was last written to, or replaced. */
export const GRACE_MS = 24 * 60 * 60 * 1000;

/** The manifest's object. If it is there and `manifest` is not, it is damaged. */
interface Pointer {
  readonly version: string | null;
  readonly manifest?: Manifest;
}

/**
 * The checkpoints in one folder or S3 prefix, which any number of drivers may use at once. It owns manifests and the
 * life of generations. Tasks write the parts and check them as they read.
 */
export class CheckpointCatalog {
  readonly #store: ObjectStore;
  readonly #dir: string;
  readonly #now: () => number;
  readonly #warn: CatalogOptions['warn'];
  /** Generations that are, were or may yet become current, even if their commit seemed to fail. */
  readonly #offered = new Set<string>();
  #nextFullSweepMs = 0;

  constructor(store: ObjectStore, dir: string, { now = Date.now, warn }: CatalogOptions = {}) {
    this.#store = store;
    this.#dir = dir;
    this.#now = now;
    this.#warn = warn;
  }

  uriOf(name: string): string {
    checkCheckpointName(name);
    return within(this.#dir, name);
  }

  newGeneration(): string {
    const time = new Date(this.#now()).toISOString().replace(/[-:]|\.\d+/g, '');
    return `gen-${time}-${randomBytes(8).toString('hex')}`;
  }

  generationFolder(name: string, generation: string): string {
    return within(this.uriOf(name), generation);
  }

  /** Rejects with DamagedManifestError, or with a plain CheckpointError for a newer format. */
  async read(name: string): Promise<Manifest | undefined> {
    const uri = within(this.uriOf(name), MANIFEST_FILE);
    try {
      // The folder may have been renamed or copied, and it is the folder that gives the name.
      return { ...decodeManifest(await this.#store.get(uri), uri), name };
    } catch (error) {
      if (error instanceof ObjectMissingError) return undefined;
      throw error;
    }
  }

  /** Makes the generation current. Of racing writers the last wins, and the others' parts stay for the grace period. */
  async commit(manifest: Manifest): Promise<void> {
    const { name, generation } = manifest;
    const bytes = encodeManifest(manifest);
    const strays = this.#straysOf(manifest, await this.#checkedHoldings(manifest));
    this.#offered.add(generation);
    await this.#swap(name, bytes, async ({ version, manifest: current }) => {
      // On S3, a conflict may be our own write whose answer was lost.
      if (current?.generation === generation) return false;
      // A damaged manifest no longer says which generation has readers.
      const replaced = current ? [current.generation] : version ? (await this.#holdings(name)).generations.keys() : [];
      for (const old of replaced)
        if (old !== generation) await this.#store.put(this.#markOf(name, old), Buffer.alloc(0));
      return true;
    });
    // The checkpoint stands whatever happens to the sweep, and the next commit sweeps again.
    await Promise.allSettled([this.#store.delete(strays)]);
    await Promise.allSettled([this.#sweep(name)]);
  }

  /** Records parts that were written again into the current generation. Does nothing if another is current by now. */
  async repair(manifest: Manifest): Promise<void> {
    const isCurrent = async (pointer: Pointer) => pointer.manifest?.generation === manifest.generation;
    await this.#swap(manifest.name, encodeManifest(manifest), isCurrent);
  }

  /** For the writer of a generation that will not be committed. Never rejects: what stays is swept later. */
  async abandon(name: string, generation: string): Promise<void> {
    if (this.#offered.has(generation)) return;
    try {
      const current = (await this.read(name))?.generation;
      if (current === generation || (await this.#store.stat(this.#markOf(name, generation)))) return;
      await this.#deleteGenerations(name, [generation]);
    } catch {
      // The job's own error is the one to report.
    }
  }

  /** In order of name. */
  async list(): Promise<CheckpointInfo[]> {
    const found: CheckpointInfo[] = [];
    const inventory = await takeInventory(this.#store, this.#dir);
    await concurrently([...inventory], async ([name, { hasManifest }]) => {
      try {
        const manifest = hasManifest ? await this.read(name) : undefined;
        if (manifest) found.push(infoOf(manifest, this.uriOf(name)));
      } catch (error) {
        if (!(error instanceof CheckpointError)) throw error;
        this.#warn?.(error.message);
      }
    });
    return found.sort((a, b) => (a.name < b.name ? -1 : 1));
  }

  /** Deletes the manifest, then every generation but those that may still be being written. Says if there was one. */
  async delete(name: string): Promise<boolean> {
    const { version, manifest } = await this.#pointer(name);
    const { generations } = await this.#holdings(name);
    if (version) await this.#store.delete([within(this.uriOf(name), MANIFEST_FILE)]);
    const damaged = version !== null && !manifest;
    const doomed = [...generations].filter(
      ([generation, { files, touchedMs }]) =>
        damaged || generation === manifest?.generation || files.has(REPLACED_MARK) || this.#expired(touchedMs),
    );
    await this.#deleteGenerations(name, [...new Map(doomed).keys()]);
    return version !== null;
  }

  /** The version is taken first, so a swap on it succeeds only if the manifest read is the one replaced. */
  async #pointer(name: string): Promise<Pointer> {
    const info = await this.#store.stat(within(this.uriOf(name), MANIFEST_FILE));
    if (!info) return { version: null };
    try {
      const manifest = await this.read(name);
      return manifest ? { version: info.version, manifest } : { version: null };
    } catch (error) {
      if (error instanceof DamagedManifestError) return { version: info.version };
      throw error;
    }
  }

  /** A conflict means that a rival got through, so the loop ends when the rivals do. */
  async #swap(name: string, bytes: Buffer, prepare: (current: Pointer) => Promise<boolean>): Promise<void> {
    const uri = within(this.uriOf(name), MANIFEST_FILE);
    for (let tries = 1; ; tries++) {
      const current = await this.#pointer(name);
      if (!(await prepare(current))) return;
      try {
        return await this.#store.put(uri, bytes, { ifVersion: current.version, durable: true });
      } catch (error) {
        if (!(error instanceof VersionConflictError) || tries === 100) throw error;
      }
    }
  }

  async #holdings(name: string): Promise<Holdings> {
    checkCheckpointName(name);
    return (
      (await takeInventory(this.#store, this.#dir, name)).get(name) ?? { hasManifest: false, generations: new Map() }
    );
  }

  /** A manifest must never point at parts that are not there. */
  async #checkedHoldings({ name, generation, parts }: Manifest): Promise<Holdings> {
    const holdings = await this.#holdings(name);
    const lost = parts.filter(({ file, bytes }) => holdings.generations.get(generation)?.files.get(file) !== bytes);
    if (lost.length === 0) return holdings;
    const folder = this.generationFolder(name, generation);
    throw new LostPartsError(
      name,
      lost.map(({ file }) => within(folder, file)),
    );
  }

  /** The files of attempts that lost or were killed. */
  #straysOf({ name, generation, parts }: Manifest, { generations }: Holdings): string[] {
    const kept = new Set([REPLACED_MARK, ...parts.map(({ file }) => file)]);
    const files = [...(generations.get(generation)?.files.keys() ?? [])];
    return files.filter((file) => !kept.has(file)).map((file) => within(this.generationFolder(name, generation), file));
  }

  /** Now and then it covers every name, because a killed driver's generated name is never written again. */
  async #sweep(committed: string): Promise<void> {
    const everyName = this.#now() >= this.#nextFullSweepMs;
    if (everyName) this.#nextFullSweepMs = this.#now() + GRACE_MS / 24;
    const inventory = await takeInventory(this.#store, this.#dir, everyName ? undefined : committed);
    // Under a manifest that cannot be read, nothing is touched.
    await concurrently([...inventory], ([name, holdings]) => this.#sweepName(name, holdings).catch(() => {}));
  }

  async #sweepName(name: string, holdings: Holdings): Promise<void> {
    const quiet = [...holdings.generations].filter(([, { touchedMs }]) => this.#expired(touchedMs));
    if (quiet.length === 0) return;
    const current = await this.read(name);
    for (const [generation] of quiet) {
      if (generation === current?.generation) {
        await this.#store.delete(this.#straysOf(current, holdings));
        continue;
      }
      // It may have been replaced since the inventory was taken.
      const mark = await this.#store.stat(this.#markOf(name, generation));
      if (!mark || this.#expired(mark.modifiedMs)) await this.#deleteGenerations(name, [generation]);
    }
  }

  async #deleteGenerations(name: string, generations: readonly string[]): Promise<void> {
    for (const generation of generations) await this.#store.deleteFolder(this.generationFolder(name, generation));
    try {
      if (!isS3Uri(this.#dir)) rmdirSync(this.uriOf(name));
    } catch {
      // It goes only if it is empty, as a prefix does on S3.
    }
  }

  #markOf(name: string, generation: string): string {
    return within(this.generationFolder(name, generation), REPLACED_MARK);
  }

  #expired(touchedMs: number): boolean {
    return this.#now() - touchedMs > GRACE_MS;
  }
}

function infoOf({ name, createdAt, parts }: Manifest, uri: string): CheckpointInfo {
  const total = (field: 'rows' | 'bytes') => parts.reduce((sum, part) => sum + part[field], 0);
  return {
    name,
    uri,
    createdAt: new Date(createdAt),
    partitions: parts.length,
    rows: total('rows'),
    bytes: total('bytes'),
  };
}
