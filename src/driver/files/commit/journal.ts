import { OutputError } from '../../../errors.js';
import { JOURNAL, SUCCESS, TEMPORARY } from '../output-names.js';
import type { OutputFolder } from './output-folder.js';

/** All that it takes to undo a commit, whichever step it reached. */
export interface Plan {
  /** New files that take the place of nothing. */
  readonly added: readonly string[];
  /** Entries that go to the backup. */
  readonly replaced: readonly string[];
  /** What `_SUCCESS` held, if there was one. */
  readonly marker?: string;
}

/** The content of `_COMMITTING`. No two writes of it are equal, so its version never comes back. */
export interface Journal {
  readonly version: 2;
  /** The save that is being committed, or undone. */
  readonly saveId: string;
  /** Names one driver's one hold on the lock. */
  readonly term: string;
  readonly host: string;
  readonly pid: number;
  readonly beat: number;
  /** Absent while there is nothing to undo. */
  readonly plan?: Plan;
}

interface JournalOfVersion1 extends Pick<Journal, 'saveId' | 'host' | 'pid'>, Pick<Plan, 'added'> {
  readonly version: 1;
}

export interface StoredJournal {
  readonly journal: Journal;
  readonly version: string;
  readonly modifiedMs: number;
}

/** The folder of a save's, or a term's, own files. */
export const workspaceOf = (id: string): string => `${TEMPORARY}/${id}`;

export const backupOf = (saveId: string): string => `${workspaceOf(saveId)}/old`;

export async function readJournal(folder: OutputFolder): Promise<StoredJournal | undefined> {
  const stored = await folder.read(JOURNAL);
  if (!stored) return undefined;
  const journal = parse(stored.text, folder);
  return { ...stored, journal: journal.version === 1 ? await upgrade(journal, folder) : journal };
}

function parse(text: string, folder: OutputFolder): Journal | JournalOfVersion1 {
  try {
    const journal: Journal | JournalOfVersion1 = JSON.parse(text);
    const [ids, names] =
      journal.version === 1
        ? [[journal.saveId], journal.added]
        : [[journal.saveId, journal.term], journal.plan ? [...journal.plan.added, ...journal.plan.replaced] : []];
    const isSafe = ids.every((id) => id.match(/^\w+$/)) && names.every((name) => folder.contains(name));
    if (isSafe && [1, 2].includes(journal.version)) return journal;
  } catch (error) {
    if (!(error instanceof SyntaxError || error instanceof TypeError)) throw error;
  }
  throw new OutputError(
    `${folder.uriOf(JOURNAL)} is not a journal that this version can read. Check the folder, then delete that file.`,
  );
}

/** Version 1 did not list what it replaced, and kept `_SUCCESS` with the rest. */
async function upgrade({ saveId, host, pid, added }: JournalOfVersion1, folder: OutputFolder): Promise<Journal> {
  const isData = (name: string) => name !== SUCCESS;
  const replaced = (await folder.entries(backupOf(saveId))).map(({ name }) => name).filter(isData);
  const marker = (await folder.read(`${backupOf(saveId)}/${SUCCESS}`))?.text;
  const plan = { added: added.filter(isData), replaced, marker };
  return { version: 2, saveId, term: saveId, host, pid, beat: 0, plan };
}
