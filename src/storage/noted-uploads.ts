import { randomBytes } from 'node:crypto';
import { concurrently } from '../concurrently.js';
import { ObjectMissingError, type ObjectStore } from './object-store.js';
import type { UploadName } from './s3-operations.js';

// No listing of objects shows an upload. So each leaves a note, by which another process can find and revoke it.

const NOTE_EXTENSION = '.upload';

/** Two runs of one task must not share a note. */
export const noteAt = (place: string): string => `${place}-${randomBytes(6).toString('hex')}${NOTE_EXTENSION}`;

export async function startNotedUpload(store: ObjectStore, uri: string, note: string, like?: string) {
  const writer = await (await store.s3()).upload(uri, like);
  try {
    await store.put(note, Buffer.from(JSON.stringify(writer.name)));
    return writer;
  } catch (error) {
    await writer.abort();
    throw error;
  }
}

/** Revokes the uploads of the notes among these objects. */
export async function revokeNoted(store: ObjectStore, uris: readonly string[]): Promise<void> {
  const notes = uris.filter((uri) => uri.endsWith(NOTE_EXTENSION));
  await concurrently(notes, async (note) => {
    const name = await readNote(store, note);
    if (name) await (await store.s3()).revoke(name);
  });
}

async function readNote(store: ObjectStore, note: string): Promise<UploadName | undefined> {
  try {
    const name = JSON.parse((await store.get(note)).toString());
    return typeof name?.uri === 'string' && typeof name.id === 'string' ? name : undefined;
  } catch (error) {
    // A note is deleted only after its upload has ended, and a file of the user's may have the same extension.
    if (error instanceof ObjectMissingError || error instanceof SyntaxError) return undefined;
    throw error;
  }
}

/** Deletes a folder, and ends the uploads that are noted in it, but for those known to be `published`. */
export async function discardFolder(store: ObjectStore, folder: string, published?: ReadonlySet<string>) {
  const uris: string[] = [];
  for await (const { uri } of store.list(folder)) if (!published?.has(uri)) uris.push(uri);
  await revokeNoted(store, uris);
  await store.deleteFolder(folder);
}
