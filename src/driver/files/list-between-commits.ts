import { basename, dirname } from 'node:path';
import { InputError, StorageError } from '../../errors.js';
import { parseFolderName } from '../../formats/folder-columns.js';
import { isS3Uri, type ObjectStore, OutageError } from '../../storage/object-store.js';
import { withoutEndSlash } from './address.js';
import { type Listed, listFolder } from './list-folder.js';
import { JOURNAL, SUCCESS, TEMPORARY } from './output-names.js';

/** S3 gives this many keys in one answer. */
const PAGE = 1000;
const MAX_LISTINGS = 4;

export function unfinishedSave(folder: string): InputError {
  return new InputError(
    `A save to ${folder} is unfinished: it is moving its parts into place, or was killed while it did. ` +
      'Wait for it, or run it again, which first puts back any data that it was replacing.',
  );
}

/**
 * Lists a folder that saves may be changing. A listing takes time, and may miss the journal of a commit that it
 * overlaps. So the output of saves is listed until two listings agree, and the caller finds any journal in them.
 */
export async function listBetweenCommits(...asked: Parameters<typeof listFolder>): Promise<Listed[]> {
  const [store, folder, , startHint] = asked;
  const unlisted = rootsOutside(withoutEndSlash(folder), Boolean(startHint));
  let listed = await listFolder(...asked);
  const isOneAnswer = isS3Uri(folder) && listed.length < PAGE && unlisted.length === 0;
  if (isOneAnswer || (listed.length > 0 && stateOf(listed, isOfSave) === '')) return listed;
  for (let listings = 2; ; listings++) {
    for (const root of unlisted) if (await isCommitting(store, root)) throw unfinishedSave(`${root}/`);
    if (listed.length === 0) return listed;
    const before = listed;
    listed = await listFolder(...asked);
    const agree = (on: (name: string) => boolean) => stateOf(before, on) === stateOf(listed, on);
    if (agree(isOfSave)) return listed;
    if (listings < MAX_LISTINGS) continue;
    // Another tool may add parts all the time.
    if (agree(isOfCommit)) return listed;
    throw unfinishedSave(folder);
  }
}

const isOfCommit = (name: string) => name === SUCCESS || name === JOURNAL;
const isOfSave = (name: string) => isOfCommit(name) || name.startsWith('part-');

function stateOf(listed: readonly Listed[], isWatched: (name: string) => boolean): string {
  return listed
    .filter(({ names }) => isWatched(names.at(-1) ?? '') && !names.includes(TEMPORARY))
    .map(({ uri, version, modifiedMs }) => (uri.endsWith(JOURNAL) ? uri : `${uri} ${version} ${modifiedMs}`))
    .sort()
    .join('\n');
}

/** The folders whose saves write into this one, and whose journals its listing does not show. */
function rootsOutside(folder: string, isPartlyListed: boolean): string[] {
  const roots = isPartlyListed ? [folder] : [];
  for (let below = folder; parseFolderName(basename(below)); below = dirname(below)) roots.push(dirname(below));
  return roots;
}

async function isCommitting(store: ObjectStore, root: string): Promise<boolean> {
  try {
    return (await store.stat(`${root}/${JOURNAL}`)) !== undefined && !(await store.stat(`${root}/${SUCCESS}`));
  } catch (error) {
    // The reader may have been granted only the folder that it named.
    if (error instanceof StorageError && !(error instanceof OutageError)) return false;
    throw error;
  }
}
