import { createHash } from 'node:crypto';
import { concurrently } from '../../concurrently.js';
import { StoredFile } from '../../formats/stored-file.js';
import type { InputFile } from '../../protocol/files.js';
import type { ObjectStore } from '../../storage/object-store.js';
import type { FileEnvironment } from './environment.js';

const SMALL_BYTES = 2 ** 20;
/** A large upload holds several parts in memory. */
const LARGE_UPLOADS_AT_ONCE = 3;

/** Uploads under way or done, so that RDDs of one file share a copy. */
const uploads = new WeakMap<ObjectStore, Map<string, Promise<void>>>();

export async function writeAll(store: ObjectStore, uri: string, chunks: AsyncIterable<Buffer>): Promise<void> {
  const writer = store.create(uri);
  try {
    for await (const chunk of chunks) await writer.write(chunk);
    await writer.commit();
  } catch (error) {
    await writer.abort();
    throw error;
  }
}

export function stagingAddress({ path, version }: InputFile, root: string): string {
  return `${root}/inputs/${createHash('sha256').update(`${path}\0${version}`).digest('hex').slice(0, 32)}`;
}

/** Uploads the files that have a `stagedAt`. `again` does so even if it was done before. */
export async function stageFiles(files: readonly InputFile[], { store }: FileEnvironment, again = false) {
  const started = uploads.get(store) ?? new Map<string, Promise<void>>();
  uploads.set(store, started);
  const stage = async ({ stagedAt, ...file }: InputFile) => {
    if (!stagedAt) return;
    const upload =
      (!again && started.get(stagedAt)) || writeAll(store, stagedAt, new StoredFile(file, store).stream(0));
    started.set(stagedAt, upload);
    await upload.catch((error) => {
      started.delete(stagedAt);
      throw error;
    });
  };
  await concurrently(
    files.filter(({ size }) => size <= SMALL_BYTES),
    stage,
  );
  await concurrently(
    files.filter(({ size }) => size > SMALL_BYTES),
    stage,
    LARGE_UPLOADS_AT_ONCE,
  );
}
