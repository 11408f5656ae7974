import { PolicyStatement } from 'aws-cdk-lib/aws-iam';
import type { IBucket } from 'aws-cdk-lib/aws-s3';

/** What is done with some buckets' objects. */
export interface BucketAccess {
  readonly read: readonly IBucket[];
  readonly write: readonly IBucket[];
}

function allow(actions: string[], resources: string[]): PolicyStatement[] {
  return resources.length > 0 ? [new PolicyStatement({ actions, resources })] : [];
}

/** Only a driver deletes, and not even a driver can delete an old version. */
export function bucketStatements(who: 'task' | 'driver', { read, write }: BucketAccess): PolicyStatement[] {
  const all = [...write, ...read];
  const objects = (buckets: readonly IBucket[]) => buckets.map((bucket) => bucket.arnForObjects('*'));
  const keys = (buckets: readonly IBucket[]) => buckets.flatMap((bucket) => bucket.encryptionKey?.keyArn ?? []);
  return [
    // Without this, and with any condition on it, S3 answers a read of a lost block with 403, not 404.
    ...allow(
      ['s3:ListBucket'],
      all.map((bucket) => bucket.bucketArn),
    ),
    ...allow(['s3:GetObject'], objects(all)),
    ...allow(['s3:PutObject', 's3:AbortMultipartUpload'], objects(write)),
    ...allow(['s3:DeleteObject'], who === 'driver' ? objects(write) : []),
    ...allow(['kms:Decrypt'], keys(all)),
    ...allow(['kms:GenerateDataKey'], keys(write)),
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
