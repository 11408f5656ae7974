import { StorageError } from '../../errors.js';
import { namesIn, statPath } from '../folder-store-reading.js';
import { isS3Uri, type ObjectStore } from '../object-store.js';
import { faultOfName, isGeneration, JOURNAL_PREFIX, MANIFEST_FILE, within } from './layout.js';

export interface StoredGeneration {
  /** Sizes by name. */
  readonly files: Map<string, number>;
  /** When it was last written to. */
  touchedMs: number;
}

/** What lies in the folder of one checkpoint name. */
export interface Holdings {
  hasManifest: boolean;
  readonly generations: Map<string, StoredGeneration>;
}

/** Every file of the generations, as `generation/name`. */
export const pathsOf = (generations: Iterable<readonly [string, StoredGeneration]>): string[] =>
  [...generations].flatMap(([generation, { files }]) => [...files.keys()].map((file) => `${generation}/${file}`));

export const journalOf = ({ files }: StoredGeneration): string[] =>
  [...files.keys()].filter((file) => file.startsWith(JOURNAL_PREFIX));

/** A file or folder, by its path from the checkpoint directory. */
interface Entry {
  readonly path: readonly [name: string, child: string, file?: string];
  readonly size: number;
  readonly modifiedMs: number;
}

/** What is ours in a checkpoint directory, by name; or under one name only. Anything else there is passed over. */
export async function takeInventory(store: ObjectStore, dir: string, only?: string): Promise<Map<string, Holdings>> {
  const inventory = new Map<string, Holdings>();
  const entries = isS3Uri(dir) ? entriesOnS3(store, dir, only) : entriesOnDisk(dir, only);
  for await (const { path, size, modifiedMs } of entries) {
    const [name, child, file] = path;
    const isManifest = child === MANIFEST_FILE && file === undefined;
    if (faultOfName(name) || !(isManifest || isGeneration(child))) continue;
    const holdings = inventory.get(name) ?? { hasManifest: false, generations: new Map<string, StoredGeneration>() };
    inventory.set(name, holdings);
    if (isManifest) {
      holdings.hasManifest = true;
      continue;
    }
    const generation = holdings.generations.get(child) ?? { files: new Map<string, number>(), touchedMs: 0 };
    holdings.generations.set(child, generation);
    generation.touchedMs = Math.max(generation.touchedMs, modifiedMs);
    if (file) generation.files.set(file, size);
  }
  return inventory;
}

async function* entriesOnS3(store: ObjectStore, dir: string, only?: string): AsyncIterable<Entry> {
  const prefixLength = within(dir).length + 1;
  for await (const { uri, size, modifiedMs } of store.list(only === undefined ? within(dir) : within(dir, only))) {
    const [name, child, ...file] = uri.slice(prefixLength).split('/');
    if (child !== undefined) yield { path: [name, child, file.join('/') || undefined], size, modifiedMs };
  }
}

/**
 * Unlike the store's listing, this sees the drafts and empty folders that a killed writer leaves, and does not descend
 * into whatever else the user keeps in the directory.
 */
function* entriesOnDisk(dir: string, only?: string): Iterable<Entry> {
  for (const name of only === undefined ? namesIn(dir) : [only]) {
    for (const child of only === undefined ? namesIfReadable(within(dir, name)) : namesIn(within(dir, name))) {
      if (child !== MANIFEST_FILE && !isGeneration(child)) continue;
      const files = namesIn(within(dir, name, child));
      // The folder counts too: the file system stamps it, whatever its writer's clock says.
      const paths: Entry['path'][] = [[name, child], ...files.map((file) => [name, child, file] as const)];
      for (const path of paths) {
        const stats = statPath(within(dir, ...(path as readonly string[])));
        if (stats) yield { path, size: Number(stats.size), modifiedMs: Number(stats.mtimeMs) };
      }
    }
  }
}

/** A neighbour that is closed to us, such as lost+found, is no checkpoint of ours. */
function namesIfReadable(folder: string): string[] {
  try {
    return namesIn(folder);
  } catch (error) {
    if (error instanceof StorageError) return [];
    throw error;
  }
}
