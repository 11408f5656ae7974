import { DeleteObjectsCommand, ListObjectsV2Command } from '@aws-sdk/client-s3';
import type { ObjectInfo } from '../object-store.js';
import { isDirectoryBucket, parseAddress, type S3Address, uriOf } from './s3-address.js';
import { causeStatus, failureNamed, isPassing, toStorageError } from './s3-errors.js';
import { PAYER, type S3Session } from './s3-session.js';

const MAX_KEYS_PER_DELETE = 1000;

export const isArchiveClass = (storageClass?: string): boolean =>
  storageClass === 'GLACIER' || storageClass === 'DEEP_ARCHIVE';

/** Everything under a folder, a page at a time, with the empty `name/` objects that consoles make. */
export async function* listPages(
  session: S3Session,
  { Bucket, Key }: S3Address,
  nameStart = '',
): AsyncIterable<ObjectInfo[]> {
  // A directory bucket takes only a prefix that ends in a slash.
  const Prefix = (Key === '' || Key.endsWith('/') ? Key : `${Key}/`) + (isDirectoryBucket(Bucket) ? '' : nameStart);
  let ContinuationToken: string | undefined;
  do {
    // XML cannot carry every character that a key can.
    const input = { Bucket, Prefix, ContinuationToken, EncodingType: 'url' as const, ...PAYER };
    const page = await session.call('list', { Bucket, Key: Prefix }, (s3) => s3.send(new ListObjectsV2Command(input)));
    yield (page.Contents ?? []).map((object) => ({
      uri: uriOf({ Bucket, Key: keyOf(object, page) }),
      size: object.Size ?? 0,
      modifiedMs: object.LastModified?.getTime() ?? 0,
      version: object.ETag ?? '',
      ...(isArchiveClass(object.StorageClass) && { archived: true }),
    }));
    ContinuationToken = page.IsTruncated ? page.NextContinuationToken : undefined;
  } while (ContinuationToken);
}

function keyOf({ Key = '' }: { Key?: string }, page: { EncodingType?: string }): string {
  return page.EncodingType === 'url' ? decodeURIComponent(Key.replaceAll('+', ' ')) : Key;
}

/**
 * To a role that may list only some prefixes, S3 answers a read of an absent key with 403. A listing tells the two
 * apart: that of the key, or, where the key names the very folder that is granted, that of the folder.
 */
export async function isAbsentByListing(session: S3Session, { Bucket, Key }: S3Address): Promise<boolean> {
  for (const Prefix of [Key, `${Key}/`]) {
    const input = { Bucket, Prefix, MaxKeys: 1, EncodingType: 'url' as const, ...PAYER };
    try {
      const page = await session.call('list', { Bucket, Key }, (s3) => s3.send(new ListObjectsV2Command(input)));
      return !page.Contents?.some((object) => keyOf(object, page) === Key);
    } catch (error) {
      if (causeStatus(error) !== 403) throw error;
    }
  }
  return false;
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
