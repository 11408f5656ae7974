import { randomBytes } from 'node:crypto';
import { hostname } from 'node:os';
import { limiter } from '../../../concurrently.js';
import { errorCode } from '../../../storage/folder-store-errors.js';
import { VersionConflictError } from '../../../storage/object-store.js';
import { JOURNAL, SUCCESS } from '../output-names.js';
import { BucketChanges } from './bucket-changes.js';
import { type Changes, isLoss, LockLostError } from './changes.js';
import { DiskChanges } from './disk-changes.js';
import { type Journal, type Plan, readJournal, type StoredJournal, workspaceOf } from './journal.js';
import type { OutputFolder } from './output-folder.js';

const HEARTBEAT_MS = 5000;
const SILENT_MS = 30_000;
/** No two clocks differ by this much, so a journal of this age need not be watched. */
const ABANDONED_MS = 24 * 3_600_000;
const MAX_POLL_MS = 500;

interface Clock {
  /** Milliseconds since the epoch. It may be wrong, but never jumps. */
  now(): number;
  /** Gives a function that cancels the call. */
  after(delayMs: number, callback: () => void): () => void;
}

/** A process that commits. */
export interface Driver {
  readonly host: string;
  readonly pid: number;
  readonly clock: Clock;
}

export const thisDriver = (): Driver => ({
  host: hostname(),
  pid: process.pid,
  clock: {
    now: () => performance.timeOrigin + performance.now(),
    after: (delayMs, callback) => clearTimeout.bind(undefined, setTimeout(callback, delayMs)),
  },
});

export const newId = (): string => randomBytes(8).toString('hex');

const termsOfThisProcess = new Set<string>();

const changesOf = (folder: OutputFolder, journal: Journal): Changes =>
  folder.isLocal ? new DiskChanges(folder, journal) : new BucketChanges(folder, journal);

/**
 * One term of a folder's lock, which is its journal. Time decides only when a waiting driver gives the holder up. It
 * then fences the holder before it takes the lock, so a wrong guess fails that save and harms no data.
 */
export class FolderLock {
  readonly changes: Changes;
  #journal: Journal;
  #stopHeartbeat: (() => void) | undefined;
  readonly #inTurn = limiter(1);
  readonly #folder: OutputFolder;
  readonly #clock: Clock;

  private constructor(folder: OutputFolder, { host, pid, clock }: Driver, saveId: string, plan?: Plan) {
    this.#folder = folder;
    this.#clock = clock;
    this.#journal = { version: 2, saveId, term: newId(), host, pid, beat: 0, plan };
    this.changes = changesOf(folder, this.#journal);
  }

  static async acquire(folder: OutputFolder, driver: Driver, saveId: string): Promise<FolderLock> {
    for (;;) {
      const lock = new FolderLock(folder, driver, saveId);
      if (await lock.#take(null)) return lock;
      await FolderLock.settle(folder, driver);
    }
  }

  /** Waits until no commit is under way, and undoes one whose driver is dead or silent. */
  static async settle(folder: OutputFolder, driver: Driver): Promise<void> {
    const { clock } = driver;
    let watched = { state: '', sinceMs: 0 };
    for (let pollMs = 10; ; pollMs = Math.min(MAX_POLL_MS, pollMs * 1.5)) {
      const askedMs = clock.now();
      const stored = await readJournal(folder);
      if (!stored) return;
      // The heartbeat of version 1 changes only the time.
      const state = `${stored.version} ${stored.modifiedMs}`;
      if (state !== watched.state) watched = { state, sinceMs: clock.now() };
      const isSilent = askedMs - watched.sinceMs > SILENT_MS || askedMs - stored.modifiedMs > ABANDONED_MS;
      if (isSilent || hasEnded(stored.journal, driver)) await FolderLock.#takeOver(folder, driver, stored);
      else await new Promise<void>((resume) => clock.after(pollMs, resume));
    }
  }

  static async #takeOver(folder: OutputFolder, driver: Driver, { journal, version }: StoredJournal): Promise<void> {
    // A step that the fence misses needs the lock renewed, and then the lock is not taken.
    await changesOf(folder, journal).fence();
    const { saveId, plan } = journal;
    const lock = new FolderLock(folder, driver, saveId, plan);
    if (!(await lock.#take(version))) return;
    try {
      if (plan) {
        const undo = await lock.changes.undoing(plan, await folder.read(SUCCESS));
        await lock.renew(plan);
        await undo();
        await lock.renew(undefined);
      }
      await lock.release();
    } catch (error) {
      await lock.abandon();
      // Another driver has taken over in turn, or begun to.
      if (isLoss(error)) return;
      throw error;
    }
    for (const id of [journal.term, saveId]) await folder.discard(workspaceOf(id)).catch(() => {});
  }

  get term(): string {
    return this.#journal.term;
  }

  /** Records how to undo what follows. Every step that is ready by now will be seen by a later fence. */
  renew(plan: Plan | undefined): Promise<void> {
    return this.#inTurn(() => this.#rewrite(plan));
  }

  async release(): Promise<void> {
    this.#stopHeartbeat?.();
    try {
      await this.#inTurn(async () => this.changes.unlock(await this.#ownVersion()));
    } catch (error) {
      if (!(error instanceof LockLostError)) throw error;
    } finally {
      await this.abandon();
    }
  }

  /** Ends the term, and leaves the journal for `settle`. Never rejects. */
  async abandon(): Promise<void> {
    this.#stopHeartbeat?.();
    if (termsOfThisProcess.delete(this.#journal.term)) await this.#inTurn(() => this.changes.close()).catch(() => {});
  }

  async #take(version: string | null): Promise<boolean> {
    termsOfThisProcess.add(this.#journal.term);
    try {
      await this.changes.open();
      await this.#put(this.#journal, version);
    } catch (error) {
      await this.abandon();
      if (error instanceof VersionConflictError) return false;
      throw error;
    }
    this.#beatLater();
    return true;
  }

  #beatLater(): void {
    this.#stopHeartbeat = this.#clock.after(HEARTBEAT_MS, () => {
      this.#beatLater();
      if (this.#inTurn.activeCount === 0) this.#inTurn(() => this.#rewrite(this.#journal.plan)).catch(() => {});
    });
  }

  async #rewrite(plan: Plan | undefined): Promise<void> {
    this.#journal = { ...this.#journal, plan, beat: this.#journal.beat + 1 };
    for (;;) {
      try {
        return await this.#put(this.#journal, await this.#ownVersion());
      } catch (error) {
        // What is in the way may be an earlier write of this term's, which arrived late.
        if (!(error instanceof VersionConflictError)) throw error;
      }
    }
  }

  async #ownVersion(): Promise<string> {
    const stored = await readJournal(this.#folder);
    if (stored?.journal.term !== this.#journal.term) throw new LockLostError(this.#folder.address);
    return stored.version;
  }

  #put(journal: Journal, ifVersion: string | null): Promise<void> {
    return this.#folder.store.put(this.#folder.uriOf(JOURNAL), Buffer.from(JSON.stringify(journal)), { ifVersion });
  }
}

/** Known only of a term on this machine. */
function hasEnded({ term, host, pid }: Journal, driver: Driver): boolean {
  if (host !== driver.host) return false;
  if (pid === driver.pid) return !termsOfThisProcess.has(term);
  try {
    // Signal 0 only asks whether the process exists.
    return !process.kill(pid, 0);
  } catch (error) {
    return errorCode(error) !== 'EPERM';
  }
}
