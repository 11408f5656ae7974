import { concurrently } from '../../concurrently.js';
import type { CheckpointFolder, FolderState } from './folder.js';
import { type Holdings, journalOf, pathsOf, type StoredGeneration } from './inventory.js';
import { REPLACED_MARK } from './layout.js';
import { type Manifest, pathsIn } from './manifest.js';

// When files that no manifest refers to may go. Time decides only that: the fence is what keeps commits whole.

/** How long a generation that is not current stays after it was last written to, or replaced. */
export const GRACE_MS = 24 * 60 * 60 * 1000;
/** A job that fails before a weekend is run again after it. */
const UNFINISHED_GRACES = 7;

export interface SweepTime {
  /** By the store's clock, which also dated the files. */
  readonly nowMs: number;
  readonly graceMs: number;
}

export function quietGenerations({ generations }: Holdings, time: SweepTime): [string, StoredGeneration][] {
  return [...generations].filter(
    ([, stored]) => time.nowMs - stored.touchedMs > time.graceMs * (journalOf(stored).length ? UNFINISHED_GRACES : 1),
  );
}

/** Starts the grace period of what `next` lets go of. The mark lists the blocks that are in other generations. */
export async function markReplaced(folder: CheckpointFolder, state: FolderState, next: Manifest): Promise<void> {
  const { current, damaged, generations } = state;
  const kept = pathsIn(next);
  const released = [...pathsIn(current)].filter((path) => !kept.has(path));
  // A damaged manifest no longer says which generation has readers.
  for (const old of current ? [current.generation] : damaged ? generations.keys() : []) {
    const elsewhere = released.filter((path) => !path.startsWith(`${old}/`));
    if (old !== next.generation)
      await folder.store.put(folder.uriOf(`${old}/${REPLACED_MARK}`), Buffer.from(elsewhere.join('\n')));
  }
}

export async function sweep(folder: CheckpointFolder, time: SweepTime): Promise<void> {
  let swept: string[] = [];
  await folder.change(async (state) => {
    const quiet = new Map(state.damaged ? [] : quietGenerations(state, time));
    swept = [...quiet.keys()];
    const inUse = pathsIn(state.current);
    const unused = pathsOf(quiet).filter((path) => !inUse.has(path));
    if (unused.length === 0) return undefined;
    const marked = [...state.generations].filter(([each, { files }]) => !quiet.has(each) && files.get(REPLACED_MARK));
    const marks = await concurrently(marked, ([each]) => folder.store.get(folder.uriOf(`${each}/${REPLACED_MARK}`)));
    const inGrace = new Set(marks.flatMap((mark) => mark.toString().split('\n')));
    return { checkpoint: state.current, doomed: unused.filter((path) => !inGrace.has(path)) };
  });
  folder.dropEmptyFolders(swept);
}
