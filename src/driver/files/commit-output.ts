import { concurrently } from '../../concurrently.js';
import { OutputError } from '../../errors.js';
import { ObjectMissingError } from '../../storage/object-store.js';
import { backupOf, JournalLock } from './commit-journal.js';
import type { OutputFolder } from './output-folder.js';
import { SUCCESS, TEMPORARY } from './output-names.js';

export interface Commit {
  readonly saveId: string;
  readonly overwrite: boolean;
  /** Each finished file, and its name in the folder. */
  readonly parts: readonly { readonly uri: string; readonly name: string }[];
  readonly success: Uint8Array;
}

/** A commit that could be neither finished nor undone. Its temporary folder holds the old data, and must stay. */
export class StrandedCommitError extends OutputError {}

/**
 * Puts a save's files in the place of whatever the folder holds. The old data is moved aside, and is deleted only after
 * `_SUCCESS` is written; a failure before that puts it back.
 */
export async function commitOutput(folder: OutputFolder, commit: Commit, warn: (message: string) => void) {
  const lock = new JournalLock(folder, commit.saveId);
  await lock.acquire();
  try {
    await swap(folder, commit, lock);
  } catch (error) {
    const undone = await lock.undo().then(
      () => true,
      () => false,
    );
    await lock.release(!undone).catch(() => {});
    throw undone ? explained(error, folder) : stranded(error, folder, commit);
  }
  const leftOver = (error: Error) => warn(`The save to ${folder.address} is whole, but not tidied: ${error.message}`);
  await folder.store.deleteFolder(folder.uriOf(TEMPORARY)).catch(leftOver);
  await lock.release(false).catch(leftOver);
}

async function swap(folder: OutputFolder, { saveId, overwrite, parts, success }: Commit, lock: JournalLock) {
  const old = new Set(await folder.entriesToReplace(overwrite));
  const entries = new Set([SUCCESS, ...parts.map(({ name }) => folder.entryOf(name))]);
  await lock.record([...entries].filter((name) => !old.has(name)));
  const moveAside = (name: string) => folder.move(name, `${backupOf(saveId)}/${name}`);
  if (old.delete(SUCCESS)) await moveAside(SUCCESS);
  await concurrently([...old], moveAside);
  await concurrently(parts, ({ uri, name }) => folder.store.move(uri, folder.uriOf(name)));
  await folder.store.put(folder.uriOf(SUCCESS), success);
}

function explained(error: unknown, { address }: OutputFolder): unknown {
  if (!(error instanceof ObjectMissingError)) return error;
  return new OutputError(
    `A finished part of the save to ${address} is gone, as when another save to that path ends first. ` +
      'This save changed nothing there.',
    { cause: error },
  );
}

function stranded(error: unknown, folder: OutputFolder, { saveId }: Commit): StrandedCommitError {
  return new StrandedCommitError(
    `The save to ${folder.address} failed while it moved its parts into place: ${(error as Error).message} ` +
      `Any old data is kept in ${folder.uriOf(backupOf(saveId))}, and the next save to the path puts it back first.`,
    { cause: error },
  );
}
