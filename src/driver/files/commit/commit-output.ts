import { OutputError } from '../../../errors.js';
import { SUCCESS, TEMPORARY } from '../output-names.js';
import { type Changes, isLoss, LockLostError, type NewFile, type Step } from './changes.js';
import { type Driver, FolderLock } from './folder-lock.js';
import { backupOf, type Plan, workspaceOf } from './journal.js';
import type { Entry, OutputFolder } from './output-folder.js';
import { type NewData, outcomeOf } from './save-modes.js';

/** A save that leaves other data in place may run beside others, so it sweeps only what has lain this long. */
const LEFT_OVER_MS = 7 * 24 * 3_600_000;

export interface Commit extends NewData {
  readonly saveId: string;
  /** Writes some of `files` again, which needs them in place first: a held upload cannot be read. */
  rewrite?(): Promise<NewFile[]>;
}

/** A commit that could be neither finished nor undone. Its workspace holds the old data, and must stay. */
export class StrandedCommitError extends OutputError {}

/**
 * The one commit of every mode. It removes `_SUCCESS`, sets aside what it replaces, puts the new files in place and
 * writes `_SUCCESS`. Until that last step it can be undone, by this driver or by any that finds its journal.
 */
export async function commitOutput(folder: OutputFolder, commit: Commit, driver: Driver, warn: (text: string) => void) {
  const lock = await FolderLock.acquire(folder, driver, commit.saveId);
  let prepared: Prepared;
  try {
    prepared = await prepare(folder, commit, lock, driver);
  } catch (error) {
    await lock.release().catch(() => {});
    throw isLoss(error) ? new LockLostError(folder.address, error) : error;
  }
  const { plan, steps, marker, sweep } = prepared;
  let mayHaveEnded = false;
  try {
    await lock.renew(plan);
    for (const step of steps) await step();
    const rewritten = (await commit.rewrite?.()) ?? [];
    const place = rewritten.length > 0 ? await lock.changes.placing(rewritten) : undefined;
    // Only now: S3 may drop an upload whose key was deleted after it began.
    const mark = await lock.changes.marking(marker, plan.marker);
    await lock.renew(plan);
    await place?.();
    mayHaveEnded = true;
    await mark();
  } catch (error) {
    await lock.abandon();
    try {
      await FolderLock.settle(folder, driver);
      if (mayHaveEnded && (await hasEnded(folder, commit, driver, lock.changes))) return;
    } catch {
      throw stranded(error, folder, commit);
    }
    throw isLoss(error) ? new LockLostError(folder.address, error) : error;
  }
  const leftOver = (error: Error) => {
    if (error instanceof LockLostError) return;
    warn(`The save to ${folder.address} is whole, but not tidied: ${error.message}`);
  };
  await sweep().catch(leftOver);
  await lock.release().catch(leftOver);
}

interface Prepared {
  readonly plan: Plan;
  readonly steps: readonly Step[];
  /** For the new `_SUCCESS`. */
  readonly marker: string;
  readonly sweep: Step;
}

async function prepare(folder: OutputFolder, commit: Commit, lock: FolderLock, { clock }: Driver): Promise<Prepared> {
  const { changes } = lock;
  const { files, mode } = commit;
  const [marker, content, work] = await Promise.all([
    folder.read(SUCCESS),
    folder.content(),
    folder.entries(TEMPORARY),
  ]);
  const outcome = await outcomeOf(folder, commit, content, marker?.text);
  await checkIntact(folder, commit);
  const isLeftOver = ({ name, modifiedMs }: Entry) =>
    ![commit.saveId, lock.term].includes(name.split('/')[0]) &&
    (mode === 'create' || mode === 'overwrite' || clock.now() - modifiedMs > LEFT_OVER_MS);
  const leftOvers = work.filter(isLeftOver).map((entry) => ({ ...entry, name: `${TEMPORARY}/${entry.name}` }));
  const replaced = new Set(outcome.replaced.map(({ name }) => name));
  const added = files.map(({ name }) => name).filter((name) => !folder.isAmong(name, replaced));
  return {
    plan: { added, replaced: [...replaced], marker: marker?.text },
    steps: [
      await changes.unmarking(marker),
      await changes.settingAside(outcome.replaced, files),
      await changes.placing(files),
    ],
    marker: outcome.marker,
    sweep: await changes.sweeping(leftOvers),
  };
}

/** A save that replaces a folder sweeps away the files of those that race it. */
async function checkIntact(folder: OutputFolder, { saveId, files }: Commit): Promise<void> {
  const present = new Set((await folder.entries(workspaceOf(saveId))).map(({ uri }) => uri));
  if (!files.every(({ piece }) => present.has(piece.note ?? piece.uri))) throw partIsGone(folder.address);
}

export function partIsGone(address: string, cause?: unknown): OutputError {
  return new OutputError(
    `A finished part of the save to ${address} is gone, as when another save to that path ends first. ` +
      'This save changed nothing there.',
    { cause },
  );
}

/** The request that writes `_SUCCESS` may take effect though it fails. The lock keeps the folder still meanwhile. */
async function hasEnded(folder: OutputFolder, { saveId }: Commit, driver: Driver, changes: Changes) {
  const lock = await FolderLock.acquire(folder, driver, saveId);
  try {
    return await changes.hasLeftFiles();
  } finally {
    await lock.release().catch(() => {});
  }
}

function stranded(error: unknown, folder: OutputFolder, { saveId }: Commit): StrandedCommitError {
  return new StrandedCommitError(
    `The save to ${folder.address} failed while it put its parts in place: ${(error as Error).message} ` +
      `Unless the folder has ${SUCCESS}, the next save to it first undoes this one, and any old data is kept until ` +
      `then in ${folder.uriOf(backupOf(saveId))}.`,
    { cause: error },
  );
}
