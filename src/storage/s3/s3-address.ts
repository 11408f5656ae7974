import { StorageError } from '../../errors.js';

/** An object or prefix, under the SDK's own field names. */
export interface S3Address {
  readonly Bucket: string;
  readonly Key: string;
}

/** Not a URL: nothing in the key is escaped, and `?`, `#` and `%` are ordinary characters. */
export function parseAddress(uri: string): S3Address {
  const match = /^s3:\/\/([\w.-]+)(?:\/(.*))?$/s.exec(uri);
  if (!match) throw new StorageError(`${uri} is not an S3 address. Write it as s3://bucket/key.`);
  return { Bucket: match[1], Key: match[2] ?? '' };
}

export function uriOf({ Bucket, Key }: S3Address): string {
  return `s3://${Bucket}/${Key}`;
}

/** One of S3 Express One Zone, which has permissions and listings of its own. */
export function isDirectoryBucket(bucket: string): boolean {
  return bucket.endsWith('--x-s3');
}
