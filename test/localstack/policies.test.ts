import { App } from 'aws-cdk-lib';
import { Template } from 'aws-cdk-lib/assertions';
import { expect, it } from 'vitest';
import { addStack } from '../../cdk/app-stack.js';
import { grantsOf } from '../aws/policy-grants.js';
import { DATA_BUCKET } from './admin.js';
import { type Call, callsFrom, firstCall, stack } from './calls.js';

const template = Template.fromStack(addStack(new App({ context: { slots: stack.slots, writeBuckets: DATA_BUCKET } })));

function bucketArn(name = ''): string {
  return (
    { [stack.ephemeralBucket]: '<Ephemeral>', [stack.checkpointBucket]: '<Checkpoints>' }[name] ??
    `arn:aws:s3:::${name}`
  );
}

/** What IAM would ask of a call, as `action resource`. An unknown operation needs an action that nothing grants. */
function needsOf({ service, operation, Bucket, CopySource, FunctionName }: Call): string[] {
  const [bucket, object] = [bucketArn(Bucket), `${bucketArn(Bucket)}/key`];
  const functionArn = `arn:aws:lambda:<AWS::Region>:<AWS::AccountId>:function:${FunctionName}`;
  // A read may meet a missing key, which only a caller who may list is told about.
  const read = [`s3:GetObject ${object}`, `s3:ListBucket ${bucket}`];
  const write = [`s3:PutObject ${object}`];
  const copy = [...write, `s3:GetObject ${bucketArn(CopySource?.split('/')[0])}/key`];
  const needs: Record<string, string[]> = {
    GetObject: read,
    HeadObject: read,
    ListObjectsV2: [`s3:ListBucket ${bucket}`],
    // A swap also reads the version that it replaces.
    PutObject: [...write, `s3:GetObject ${object}`],
    CreateMultipartUpload: write,
    UploadPart: write,
    CompleteMultipartUpload: write,
    CopyObject: copy,
    UploadPartCopy: copy,
    AbortMultipartUpload: [`s3:AbortMultipartUpload ${object}`],
    DeleteObjects: [`s3:DeleteObject ${object}`],
    Invoke: [`lambda:InvokeFunction ${functionArn}`],
    GetFunctionConfiguration: [`lambda:GetFunctionConfiguration ${functionArn}`],
    GetAccountSettings: ['lambda:GetAccountSettings *'],
  };
  return needs[operation] ?? [`${service}:${operation} (unknown)`];
}

function denied(who: 'task' | 'driver', calls: Call[]): string[] {
  const grants = grantsOf(template, who);
  const allows = (need: string) =>
    grants.some((grant) => (grant.endsWith('*') ? need.startsWith(grant.slice(0, -1)) : need === grant));
  return [...new Set(calls.flatMap(needsOf))].filter((need) => !allows(need));
}

// Tests of error messages ask for things named "absent".
const calls = callsFrom(firstCall).filter(({ Bucket, FunctionName }) => !/absent/i.test(Bucket ?? FunctionName ?? ''));

it.each([
  ['driver', calls.filter(({ accessKey }) => accessKey === 'test')],
  ['task', calls.filter(({ accessKey }) => accessKey !== 'test')],
] as const)('the policy of a %s allows every call that the suite made', (who, made) => {
  expect(made.map(({ operation }) => operation)).toEqual(expect.arrayContaining(['GetObject', 'PutObject']));
  expect(denied(who, made)).toEqual([]);
});

it('the check notices a call that is not granted', () => {
  const invoke = { service: 'lambda', operation: 'Invoke', accessKey: null, FunctionName: 'LambdaRdd_tasks' } as const;
  const read = { service: 's3', operation: 'ListObjectsV2', accessKey: null, Bucket: 'other' } as const;
  expect(denied('task', [invoke, read])).toHaveLength(2);
});
