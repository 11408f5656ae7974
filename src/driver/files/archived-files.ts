import { concurrently } from '../../concurrently.js';
import { InputError } from '../../errors.js';
import type { InputFile } from '../../protocol/files.js';
import type { ObjectInfo, ObjectStore } from '../../storage/object-store.js';

/** Fails before any task is paid for. A listing shows a restored object as archived too, so each is looked at. */
export async function refuseArchived(
  store: ObjectStore,
  files: readonly InputFile[],
  listed: readonly ObjectInfo[],
): Promise<void> {
  const cold = new Set(listed.filter(({ archived }) => archived).map(({ uri }) => uri));
  const suspects = files.filter(({ path }) => cold.has(path));
  await concurrently(suspects, async ({ path }) => {
    if (!(await store.stat(path))?.archived) return;
    const others =
      suspects.length > 1 ? ` In all, ${suspects.length} of the input's files are in archive classes.` : '';
    throw new InputError(
      `${path} is archived, so S3 will not serve it.${others} Restore it with \`aws s3api restore-object\`, or choose a path that leaves it out.`,
    );
  });
}
