import { DeleteObjectsCommand, ListObjectsV2Command } from '@aws-sdk/client-s3';
import type { ObjectInfo } from '../object-store.js';
import type { ObjectVersion } from '../s3-operations.js';
import { isDirectoryBucket, parseAddress, type S3Address, uriOf } from './s3-address.js';
import { causeStatus, failureNamed, isPassing, toStorageError } from './s3-errors.js';
import { payerFor, type S3Session } from './s3-session.js';

const MAX_KEYS_PER_DELETE = 1000;

interface Doomed {
  readonly Key: string;
  readonly ETag: string | undefined;
}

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
    const input = { Bucket, Prefix, ContinuationToken, EncodingType: 'url' as const, ...payerFor(Bucket) };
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
  if (isDirectoryBucket(Bucket)) return false;
  for (const Prefix of [Key, `${Key}/`]) {
    const input = { Bucket, Prefix, MaxKeys: 1, EncodingType: 'url' as const, ...payerFor(Bucket) };
    try {
      const page = await session.call('list', { Bucket, Key }, (s3) => s3.send(new ListObjectsV2Command(input)));
      return !page.Contents?.some((object) => keyOf(object, page) === Key);
    } catch (error) {
      if (causeStatus(error) !== 403) throw error;
    }
  }
  return false;
}

/** An object that is given with a version is left if it has another. */
export async function deleteObjects(session: S3Session, objects: readonly (string | ObjectVersion)[]): Promise<void> {
  const byBucket = new Map<string, Doomed[]>();
  for (const object of objects) {
    const { uri, version } = typeof object === 'string' ? { uri: object, version: undefined } : object;
    const { Bucket, Key } = parseAddress(uri);
    if (!byBucket.has(Bucket)) byBucket.set(Bucket, []);
    byBucket.get(Bucket)?.push({ Key, ETag: version?.replaceAll('"', '') });
  }
  for (const [bucket, all] of byBucket) {
    for (let start = 0; start < all.length; start += MAX_KEYS_PER_DELETE) {
      await deleteBatch(session, bucket, all.slice(start, start + MAX_KEYS_PER_DELETE));
    }
  }
}

/** S3 reports each key's failure inside a 200. Only those keys are sent again. */
function deleteBatch(session: S3Session, Bucket: string, batch: Doomed[]): Promise<void> {
  let Objects = batch;
  return session.call('delete', { Bucket, Key: batch[0].Key }, async (s3) => {
    const { Errors = [] } = await s3.send(new DeleteObjectsCommand({ Bucket, Delete: { Objects, Quiet: true } }));
    const failed = Errors.filter(({ Code }) => Code !== 'NoSuchKey' && Code !== 'PreconditionFailed').map(
      ({ Key = '', Code = '', Message = '' }) => ({ Key, failure: failureNamed(Code, Message) }),
    );
    if (failed.length === 0) return;
    const lasting = failed.find(({ failure }) => !isPassing(failure));
    if (lasting) throw toStorageError(lasting.failure, 'delete', { Bucket, Key: lasting.Key });
    const keys = new Set(failed.map(({ Key }) => Key));
    Objects = Objects.filter(({ Key }) => keys.has(Key));
    throw failed[0].failure;
  });
}
