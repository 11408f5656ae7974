import { randomUUID } from 'node:crypto';
import { CorruptDataError } from '../../errors.js';
import { contentHash } from '../../protocol/asset.js';
import type { Parcel } from '../../protocol/lambda-envelope.js';
import { decodeMessage, encodeMessage } from '../../protocol/message.js';
import type { ObjectStore } from '../object-store.js';

/** Lambda's 6 MiB each way, less a third for base64 and a little for the envelope. */
export const MAX_INLINE_BYTES = 4.5 * 1024 * 1024 - 4096;

/** `root` is the context's folder, where a message too large for a payload goes. */
export async function wrapParcel(message: unknown, store: ObjectStore, root: string): Promise<Parcel> {
  const bytes = encodeMessage(message);
  if (bytes.length <= MAX_INLINE_BYTES) return { base64: bytes.toString('base64') };
  const uri = `${root}/parcels/${randomUUID()}`;
  await store.put(uri, bytes);
  return { uri, hash: contentHash(bytes) };
}

/** A request names the code to run, so one from the store must be the very one that the invocation names. */
export async function openParcel<Message>(parcel: Parcel, store: ObjectStore): Promise<Message> {
  if ('base64' in parcel) return decodeMessage(Buffer.from(parcel.base64, 'base64'));
  const bytes = await store.get(parcel.uri);
  if (contentHash(bytes) !== parcel.hash) throw new CorruptDataError(`${parcel.uri} does not match its hash.`);
  return decodeMessage(bytes);
}
