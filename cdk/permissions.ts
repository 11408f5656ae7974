import { Stack } from 'aws-cdk-lib';
import { type Conditions, PolicyStatement } from 'aws-cdk-lib/aws-iam';
import type { IBucket } from 'aws-cdk-lib/aws-s3';
import { isDirectoryBucket } from '../src/storage/s3/s3-address.js';

/** A bucket, or those of its objects that match `keys`. */
export interface Location {
  readonly bucket: IBucket;
  readonly keys?: string;
}

/** What is done with some buckets' objects. */
export interface BucketAccess {
  readonly read: readonly Location[];
  readonly write: readonly Location[];
  /** KMS keys beyond those that the buckets name. */
  readonly keyArns: readonly string[];
}

function allow(actions: string[], resources: string[], conditions?: Conditions): PolicyStatement[] {
  return resources.length > 0 ? [new PolicyStatement({ actions, resources, conditions })] : [];
}

const inDirectoryBucket = ({ bucket }: Location): boolean => isDirectoryBucket(bucket.bucketName);

/** Only a driver deletes, and not even a driver can delete an old version. */
export function bucketStatements(who: 'task' | 'driver', access: BucketAccess): PolicyStatement[] {
  const [read, write] = [access.read, access.write].map((some) => some.filter((each) => !inDirectoryBucket(each)));
  const all = [...write, ...read];
  const objects = (some: readonly Location[]) => some.map(({ bucket, keys = '*' }) => bucket.arnForObjects(keys));
  const kmsKeys = (some: readonly Location[]) => [
    ...some.flatMap(({ bucket }) => bucket.encryptionKey?.keyArn ?? []),
    ...access.keyArns,
  ];
  return [
    // Without this, and with any condition on it, S3 answers a read of a lost block with 403, not 404.
    ...allow(
      ['s3:ListBucket'],
      all.flatMap(({ bucket, keys }) => (keys ? [] : bucket.bucketArn)),
    ),
    ...all.flatMap(({ bucket, keys }) =>
      keys ? allow(['s3:ListBucket'], [bucket.bucketArn], { StringLike: { 's3:prefix': keys } }) : [],
    ),
    ...allow(['s3:GetObject'], objects(all)),
    ...allow(['s3:PutObject', 's3:AbortMultipartUpload'], objects(write)),
    ...allow(['s3:DeleteObject'], who === 'driver' ? objects(write) : []),
    ...sessionStatements(access),
    ...allow(['kms:Decrypt'], kmsKeys(all)),
    ...allow(['kms:GenerateDataKey'], kmsKeys(write)),
  ];
}

/** A directory bucket has one permission, for a session that either reads or does everything. */
function sessionStatements({ read, write }: BucketAccess): PolicyStatement[] {
  const arns = (some: readonly Location[]) =>
    some
      .filter(inDirectoryBucket)
      .map(({ bucket }) =>
        Stack.of(bucket).formatArn({ service: 's3express', resource: 'bucket', resourceName: bucket.bucketName }),
      );
  return [
    ...allow(['s3express:CreateSession'], arns(read), { StringEquals: { 's3express:SessionMode': 'ReadOnly' } }),
    ...allow(['s3express:CreateSession'], arns(write)),
  ];
}

export function invokeStatements(plainArn: string, slotsArn: string): PolicyStatement[] {
  return [
    ...allow(['lambda:InvokeFunction'], [plainArn, slotsArn]),
    ...allow(['lambda:GetFunctionConfiguration'], [plainArn]),
    // For `lambda-rdd doctor`. The action takes no resource.
    ...allow(['lambda:GetAccountSettings'], ['*']),
  ];
}

export function logStatements(logGroupArn: string): PolicyStatement[] {
  return allow(['logs:CreateLogStream', 'logs:PutLogEvents'], [logGroupArn]);
}

/** What Lambda needs to attach a function to a network. It accepts no narrower resource. */
export function networkStatements(): PolicyStatement[] {
  const actions = [
    'CreateNetworkInterface',
    'DescribeNetworkInterfaces',
    'DescribeSubnets',
    'DeleteNetworkInterface',
    'AssignPrivateIpAddresses',
    'UnassignPrivateIpAddresses',
  ];
  return allow(
    actions.map((action) => `ec2:${action}`),
    ['*'],
  );
}
