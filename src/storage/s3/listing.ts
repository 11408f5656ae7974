import { DeleteObjectsCommand, ListObjectsV2Command } from '@aws-sdk/client-s3';
import type { ObjectInfo } from '../object-store.js';
import { parseAddress, type S3Address, uriOf } from './s3-address.js';
import { failureNamed, isPassing, toStorageError } from './s3-errors.js';
import { PAYER, type S3Session } from './s3-session.js';

const MAX_KEYS_PER_DELETE = 1000;

/** Everything under a folder, a page at a time, with the empty `name/` objects that consoles make. */
export async function* listPages(
  session: S3Session,
  { Bucket, Key }: S3Address,
  nameStart = '',
): AsyncIterable<ObjectInfo[]> {
  const Prefix = (Key === '' || Key.endsWith('/') ? Key : `${Key}/`) + nameStart;
  let ContinuationToken: string | undefined;
  do {
    // XML cannot carry every character that a key can.
    const input = { Bucket, Prefix, ContinuationToken, EncodingType: 'url' as const, ...PAYER };
    const page = await session.call('list', { Bucket, Key: Prefix }, (s3) => s3.send(new ListObjectsV2Command(input)));
    const decoded = (key: string) => (page.EncodingType === 'url' ? decodeURIComponent(key.replaceAll('+', ' ')) : key);
    yield (page.Contents ?? []).map((object) => ({
      uri: uriOf({ Bucket, Key: decoded(object.Key ?? '') }),
      size: object.Size ?? 0,
      modifiedMs: object.LastModified?.getTime() ?? 0,
      version: object.ETag ?? '',
    }));
    ContinuationToken = page.IsTruncated ? page.NextContinuationToken : undefined;
  } while (ContinuationToken);
}

export async function deleteObjects(session: S3Session, uris: readonly string[]): Promise<void> {
  const keysByBucket = new Map<string, string[]>();
  for (const { Bucket, Key } of uris.map(parseAddress)) {
    if (!keysByBucket.has(Bucket)) keysByBucket.set(Bucket, []);
    keysByBucket.get(Bucket)?.push(Key);
  }
  for (const [bucket, keys] of keysByBucket) {
    for (let start = 0; start < keys.length; start += MAX_KEYS_PER_DELETE) {
      await deleteBatch(session, bucket, keys.slice(start, start + MAX_KEYS_PER_DELETE));
    }
  }
}

/** S3 reports each key's failure inside a 200. Only those keys are sent again. */
function deleteBatch(session: S3Session, Bucket: string, keys: readonly string[]): Promise<void> {
  let Objects: { Key: string | undefined }[] = keys.map((Key) => ({ Key }));
  return session.call('delete', { Bucket, Key: keys[0] }, async (s3) => {
    const { Errors = [] } = await s3.send(new DeleteObjectsCommand({ Bucket, Delete: { Objects, Quiet: true } }));
    const failed = Errors.filter(({ Code }) => Code !== 'NoSuchKey').map(({ Key = '', Code = '', Message = '' }) => ({
      Key,
      failure: failureNamed(Code, Message),
    }));
    if (failed.length === 0) return;
    const lasting = failed.find(({ failure }) => !isPassing(failure));
    if (lasting) throw toStorageError(lasting.failure, 'delete', { Bucket, Key: lasting.Key });
    Objects = failed.map(({ Key }) => ({ Key }));
    throw failed[0].failure;
  });
}
