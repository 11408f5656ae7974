import { Duration, RemovalPolicy } from 'aws-cdk-lib';
import { BlockPublicAccess, Bucket, BucketEncryption, type IBucket } from 'aws-cdk-lib/aws-s3';
import type { Construct } from 'constructs';
import { isDirectoryBucket } from '../src/storage/s3/s3-address.js';
import { acknowledge } from './acknowledge.js';
import type { Location } from './permissions.js';

const PRIVATE = {
  blockPublicAccess: BlockPublicAccess.BLOCK_ALL,
  encryption: BucketEncryption.S3_MANAGED,
  enforceSSL: true,
};

/** Contexts empty their own prefixes. The rule is for those of drivers that crashed. */
export function ephemeralBucket(scope: Construct, days: number): Bucket {
  const bucket = new Bucket(scope, 'Ephemeral', {
    ...PRIVATE,
    lifecycleRules: [{ expiration: Duration.days(days), abortIncompleteMultipartUploadAfter: Duration.days(1) }],
    removalPolicy: RemovalPolicy.DESTROY,
    autoDeleteObjects: true,
  });
  acknowledge(
    bucket,
    'S1',
    'Access logs of every shuffle read would outweigh the short-lived data that they describe.',
  );
  return bucket;
}

/** Current objects never expire, and the bucket outlives the stack. */
export function checkpointBucket(scope: Construct, oldVersionDays: number): Bucket {
  const bucket = new Bucket(scope, 'Checkpoints', {
    ...PRIVATE,
    versioned: true,
    lifecycleRules: [
      {
        noncurrentVersionExpiration: Duration.days(oldVersionDays),
        expiredObjectDeleteMarker: true,
        abortIncompleteMultipartUploadAfter: Duration.days(1),
      },
    ],
    removalPolicy: RemovalPolicy.RETAIN,
  });
  acknowledge(bucket, 'S1', 'Access logs need a third bucket. Pass `checkpointBucket` to use a bucket that has them.');
  return bucket;
}

export function existingBucket(scope: Construct, id: string, bucket: IBucket | string): IBucket {
  if (typeof bucket !== 'string') return bucket;
  return Bucket.fromBucketName(scope, id, bucket.replace(/^s3:\/\/|\/$/g, ''));
}

/** What follows the bucket's name is a folder or, if it ends in a star, the start of keys. */
export function existingLocation(scope: Construct, id: string, location: IBucket | string): Location {
  if (typeof location !== 'string') return { bucket: location };
  const [name, ...path] = location.replace(/^s3:\/\/|\/\*?$/g, '').split('/');
  const bucket = existingBucket(scope, id, name);
  if (path.length === 0) return { bucket };
  if (isDirectoryBucket(name)) {
    throw new RangeError(`LambdaRdd: a directory bucket is granted whole, so write '${name}', not '${location}'.`);
  }
  const prefix = path.join('/');
  return { bucket, keys: prefix.endsWith('*') ? prefix : `${prefix}/*` };
}
