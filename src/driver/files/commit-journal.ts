import { hostname } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { concurrently } from '../../concurrently.js';
import { OutputError } from '../../errors.js';
import { errorCode } from '../../storage/folder-store-errors.js';
import { ObjectMissingError, VersionConflictError } from '../../storage/object-store.js';
import type { OutputFolder } from './output-folder.js';
import { JOURNAL, SUCCESS, TEMPORARY } from './output-names.js';

const HEARTBEAT_MS = 5000;
const SILENT_MS = 30_000;

/** All that it takes to undo a commit, whichever step it reached. */
export interface Journal {
  readonly version: 1;
  readonly saveId: string;
  readonly host: string;
  readonly pid: number;
  /** Entries that were not there before. */
  readonly added: readonly string[];
}

/** The saves that this process is committing. */
const committing = new Set<string>();

export const backupOf = (saveId: string): string => `${TEMPORARY}/${saveId}/old`;

/** The journal is also the folder's lock. It is rewritten now and then, to show that its holder lives. */
export class JournalLock {
  #journal: Journal;
  #writing: Promise<unknown> = Promise.resolve();
  #heartbeat: NodeJS.Timeout | undefined;
  readonly #folder: OutputFolder;

  constructor(folder: OutputFolder, saveId: string) {
    this.#folder = folder;
    this.#journal = { version: 1, saveId, host: hostname(), pid: process.pid, added: [] };
  }

  async acquire(): Promise<void> {
    committing.add(this.#journal.saveId);
    for (;;) {
      try {
        await this.#put(null);
        break;
      } catch (error) {
        if (!(error instanceof VersionConflictError)) throw error;
        await settleEarlierCommit(this.#folder);
      }
    }
    this.#heartbeat = setInterval(() => this.record(this.#journal.added).catch(() => {}), HEARTBEAT_MS).unref();
  }

  async record(added: readonly string[]): Promise<void> {
    this.#journal = { ...this.#journal, added };
    const written = this.#writing.then(() => this.#put());
    this.#writing = written.catch(() => {});
    await written;
  }

  undo(): Promise<void> {
    return undo(this.#folder, this.#journal);
  }

  /** `keep` leaves the journal for the next save to act on. */
  async release(keep: boolean): Promise<void> {
    clearInterval(this.#heartbeat);
    await this.#writing;
    try {
      if (!keep) await this.#folder.remove([JOURNAL]);
    } finally {
      committing.delete(this.#journal.saveId);
    }
  }

  #put(ifVersion?: null): Promise<void> {
    return this.#folder.store.put(this.#folder.uriOf(JOURNAL), Buffer.from(JSON.stringify(this.#journal)), {
      ifVersion,
    });
  }
}

/** Waits for another save's commit to end, or undoes it if its driver has died. */
export async function settleEarlierCommit(folder: OutputFolder): Promise<void> {
  const { store } = folder;
  const uri = folder.uriOf(JOURNAL);
  for (let info = await store.stat(uri); info; info = await store.stat(uri)) {
    const journal = await readJournal(folder);
    if (journal && !isAlive(journal, info.modifiedMs)) {
      // With _SUCCESS there, the commit had either not begun or ended.
      if (!(await store.stat(folder.uriOf(SUCCESS)))) await undo(folder, journal);
      return folder.remove([JOURNAL]);
    }
    await sleep(50);
  }
}

async function readJournal(folder: OutputFolder): Promise<Journal | undefined> {
  const uri = folder.uriOf(JOURNAL);
  try {
    const journal: Journal = JSON.parse((await folder.store.get(uri)).toString());
    const staysInside = (name: string) => name.split(/[\\/]/).every((part) => !['', '.', '..'].includes(part));
    if (journal.version === 1 && [journal.saveId, ...journal.added].every(staysInside)) return journal;
  } catch (error) {
    if (error instanceof ObjectMissingError) return undefined;
    if (!(error instanceof SyntaxError || error instanceof TypeError)) throw error;
  }
  throw new OutputError(`${uri} is not a journal that this version can read. Check the folder, then delete that file.`);
}

function isAlive({ saveId, host, pid }: Journal, modifiedMs: number): boolean {
  if (committing.has(saveId)) return true;
  if (Date.now() - modifiedMs > SILENT_MS) return false;
  if (host !== hostname()) return true;
  try {
    // Signal 0 only asks whether the process exists.
    return pid !== process.pid && process.kill(pid, 0);
  } catch (error) {
    return errorCode(error) === 'EPERM';
  }
}

/** Safe to run again if it is itself cut off. */
async function undo(folder: OutputFolder, { saveId, added }: Journal): Promise<void> {
  const backup = backupOf(saveId);
  const kept = await folder.entries(backup);
  await folder.remove(added);
  const restore = (name: string) => folder.move(`${backup}/${name}`, name);
  await concurrently(
    kept.filter((name) => name !== SUCCESS),
    restore,
  );
  if (kept.includes(SUCCESS)) await restore(SUCCESS);
}
