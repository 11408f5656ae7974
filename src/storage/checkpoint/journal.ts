import { concurrently } from '../../concurrently.js';
import { CheckpointError } from '../../errors.js';
import { ObjectMissingError } from '../object-store.js';
import { decodeEnvelope, type Envelope, encodeEnvelope, FORMAT_VERSION } from './envelope.js';
import type { CheckpointFolder } from './folder.js';
import { type Holdings, journalOf } from './inventory.js';
import { JOURNAL_PREFIX } from './layout.js';
import { arePieceGroups, type PieceGroup, type Recipe } from './manifest.js';

// A generation's journal lists its pieces as they are finished, so that they outlive a run that never commits.

export interface JournalEntry {
  readonly reusable: readonly PieceGroup[];
  /** In a generation's first entry. */
  readonly recipe?: Recipe;
}

export interface FoundEntry extends JournalEntry {
  readonly generation: string;
  readonly path: string;
}

/** Gives the entry's path. It need not survive a power cut: it and its blocks are checked as they are read. */
export async function writeJournal(
  folder: CheckpointFolder,
  generation: string,
  id: string,
  entry: JournalEntry,
): Promise<string> {
  const path = `${generation}/${JOURNAL_PREFIX}${id}`;
  await folder.store.put(folder.uriOf(path), encodeEnvelope({ version: FORMAT_VERSION, checkpoint: entry }));
  return path;
}

/** The entries of every generation, oldest generation first. One that cannot be read is as good as none. */
export async function readJournals(folder: CheckpointFolder, { generations }: Holdings): Promise<FoundEntry[]> {
  const listed = [...generations]
    .sort(([, a], [, b]) => a.touchedMs - b.touchedMs)
    .flatMap(([generation, stored]) =>
      journalOf(stored).map((file) => ({ generation, path: `${generation}/${file}` })),
    );
  const entries = await concurrently(listed, async (place): Promise<FoundEntry[]> => {
    const uri = folder.uriOf(place.path);
    try {
      const { checkpoint } = decodeEnvelope<Envelope<JournalEntry | null>>(await folder.store.get(uri), uri);
      return checkpoint && arePieceGroups(checkpoint.reusable) ? [{ ...checkpoint, ...place }] : [];
    } catch (error) {
      if (error instanceof CheckpointError || error instanceof ObjectMissingError) return [];
      throw error;
    }
  });
  return entries.flat();
}
