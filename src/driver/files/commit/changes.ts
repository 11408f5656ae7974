import { OutputError } from '../../../errors.js';
import type { Piece } from '../../../protocol/files.js';
import { ObjectMissingError, VersionConflictError } from '../../../storage/object-store.js';
import { UploadGoneError } from '../../../storage/s3-operations.js';
import type { Plan } from './journal.js';
import type { Entry, StoredText } from './output-folder.js';

/** A finished file, and its name in the folder. */
export interface NewFile {
  readonly name: string;
  readonly piece: Piece;
}

/** A change that is ready. It may be run only after the lock has been renewed. */
export type Step = () => Promise<void>;

/**
 * The changes to a folder that one term of its lock can make. Once `fence` has resolved, in any process, no step that
 * was ready before it began has any effect, however late its request arrives. Getting a step ready changes nothing
 * that a reader sees.
 */
export interface Changes {
  /** Comes before the lock is taken. */
  open(): Promise<void>;
  fence(): Promise<void>;
  /** Removes `_SUCCESS`. */
  unmarking(marker: StoredText | undefined): Promise<Step>;
  /** Writes `_SUCCESS`. `replaced` is what it held before. */
  marking(text: string, replaced: string | undefined): Promise<Step>;
  /** Backs entries up, and clears the way for `files`. */
  settingAside(entries: readonly Entry[], files: readonly NewFile[]): Promise<Step>;
  placing(files: readonly NewFile[]): Promise<Step>;
  /** Whether anything that this term wrote is in the folder. Once it is settled, that means the commit ended. */
  hasLeftFiles(): Promise<boolean>;
  /** Safe to run again if it is itself cut off. `marker` is the folder's `_SUCCESS`: with it, the data is whole. */
  undoing(plan: Plan, marker: StoredText | undefined): Promise<Step>;
  /** Deletes what other saves left. */
  sweeping(entries: readonly Entry[]): Promise<Step>;
  /** Deletes the journal that has this version. */
  unlock(version: string): Promise<void>;
  /** Deletes the term's own files, once it has ended. */
  close(): Promise<void>;
}

/** Whether a step failed because of what another driver did. */
export const isLoss = (error: unknown): boolean =>
  [LockLostError, UploadGoneError, ObjectMissingError, VersionConflictError].some((kind) => error instanceof kind);

export class LockLostError extends OutputError {
  constructor(address: string, cause?: unknown) {
    super(
      `Another save took over ${address} while this one was committing, as happens when a driver stalls for ` +
        "30 seconds. None of this save's rows are there. Run it again.",
      { cause },
    );
  }
}
