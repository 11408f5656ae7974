import { App, Duration, Stack } from 'aws-cdk-lib';
import { Match, Template } from 'aws-cdk-lib/assertions';
import { Vpc } from 'aws-cdk-lib/aws-ec2';
import { AwsSolutionsChecks } from 'cdk-nag';
import { describe, expect, it } from 'vitest';
import { addStack } from '../../cdk/app-stack.js';
import { LambdaRdd } from '../../cdk/index.js';
import { settingsIn } from '../../src/deploy/stack-settings.js';
import { isPackagedApp } from '../../src/driver/backends/lambda/stack-template.js';
import { grantsOf } from './policy-grants.js';

const stackWith = (context: object) => addStack(new App({ context: { slots: 2, ...context } }));
const ours = (template: Template) =>
  Object.values(template.findResources('AWS::Lambda::Function', { Properties: { Handler: 'handler.handler' } })).map(
    ({ Properties }) => Properties,
  );

describe('the packaged stack', () => {
  const stack = stackWith({ readBuckets: 'books', writeBuckets: 's3://out/' });
  const template = Template.fromStack(stack);
  const abortUploads = { AbortIncompleteMultipartUpload: { DaysAfterInitiation: 1 }, Status: 'Enabled' };

  it('expires ephemeral objects and abandoned uploads, and goes with the stack', () => {
    template.hasResource('AWS::S3::Bucket', {
      DeletionPolicy: 'Delete',
      Properties: {
        VersioningConfiguration: Match.absent(),
        LifecycleConfiguration: Match.exact({ Rules: [{ ...abortUploads, ExpirationInDays: 1 }] }),
      },
    });
    template.resourceCountIs('Custom::S3AutoDeleteObjects', 1);
  });

  it('retains checkpoints, and expires only their old versions', () => {
    const rule = {
      ...abortUploads,
      NoncurrentVersionExpiration: { NoncurrentDays: 30 },
      ExpiredObjectDeleteMarker: true,
    };
    template.hasResource('AWS::S3::Bucket', {
      DeletionPolicy: 'Retain',
      UpdateReplacePolicy: 'Retain',
      Properties: {
        VersioningConfiguration: { Status: 'Enabled' },
        LifecycleConfiguration: Match.exact({ Rules: [rule] }),
      },
    });
  });

  it('keeps both buckets private, encrypted and TLS-only', () => {
    template.resourcePropertiesCountIs(
      'AWS::S3::Bucket',
      {
        BucketEncryption: {
          ServerSideEncryptionConfiguration: [{ ServerSideEncryptionByDefault: { SSEAlgorithm: 'AES256' } }],
        },
        PublicAccessBlockConfiguration: {
          BlockPublicAcls: true,
          BlockPublicPolicy: true,
          IgnorePublicAcls: true,
          RestrictPublicBuckets: true,
        },
      },
      2,
    );
    const tlsOnly = Match.objectLike({
      Effect: 'Deny',
      Action: 's3:*',
      Condition: { Bool: { 'aws:SecureTransport': 'false' } },
    });
    template.resourcePropertiesCountIs(
      'AWS::S3::BucketPolicy',
      { PolicyDocument: { Statement: Match.arrayWith([tlsOnly]) } },
      2,
    );
  });

  it('has a plain function and one for each slot, which share code, role and log group', () => {
    const functions = ours(template);
    expect(functions.map(({ FunctionName }) => FunctionName)).toEqual([
      'LambdaRdd_tasks',
      'LambdaRdd_slot_0',
      'LambdaRdd_slot_1',
    ]);
    const { Code, Role, LoggingConfig } = functions[0];
    for (const properties of functions) {
      expect(properties).toMatchObject({
        Code,
        Role,
        LoggingConfig,
        Runtime: 'nodejs24.x',
        MemorySize: 1769,
        Timeout: 900,
      });
      expect(properties).not.toHaveProperty('ReservedConcurrentExecutions');
    }
    expect(Object.values(template.findResources('AWS::Logs::LogGroup'))).toMatchObject([
      { Properties: { RetentionInDays: 30 } },
    ]);
  });

  it('holds nothing that is billed while idle', () => {
    const types = Object.values<{ Type: string }>(template.toJSON().Resources).map(({ Type }) =>
      Type.replace('AWS::', ''),
    );
    expect([...new Set(types)].sort().join(' ')).toBe(
      'Custom::S3AutoDeleteObjects IAM::ManagedPolicy IAM::Policy IAM::Role Lambda::Function Logs::LogGroup S3::Bucket S3::BucketPolicy',
    );
  });

  const writable = ['<Ephemeral>', '<Checkpoints>', 'arn:aws:s3:::out'];
  const bucketGrants = [
    ...writable.flatMap((bucket) => [
      `s3:ListBucket ${bucket}`,
      ...['GetObject', 'PutObject', 'AbortMultipartUpload'].map((action) => `s3:${action} ${bucket}/*`),
    ]),
    's3:ListBucket arn:aws:s3:::books',
    's3:GetObject arn:aws:s3:::books/*',
  ];

  it('grants tasks their buckets and their log group, and nothing else', () => {
    expect(grantsOf(template, 'task')).toEqual(
      [...bucketGrants, 'logs:CreateLogStream <Logs>', 'logs:PutLogEvents <Logs>'].sort(),
    );
    const [role] = Object.entries(template.findResources('AWS::IAM::Role')).filter(([id]) =>
      id.startsWith('RddTaskRole'),
    );
    expect(role[1].Properties).toEqual({
      AssumeRolePolicyDocument: {
        Version: '2012-10-17',
        Statement: [{ Action: 'sts:AssumeRole', Effect: 'Allow', Principal: { Service: 'lambda.amazonaws.com' } }],
      },
    });
  });

  it('grants drivers the same buckets, deletion and these functions, and nothing else', () => {
    const functions = 'arn:aws:lambda:<AWS::Region>:<AWS::AccountId>:function:LambdaRdd';
    expect(grantsOf(template, 'driver')).toEqual(
      [
        ...bucketGrants,
        ...writable.map((bucket) => `s3:DeleteObject ${bucket}/*`),
        `lambda:InvokeFunction ${functions}_tasks`,
        `lambda:InvokeFunction ${functions}_slot_*`,
        `lambda:GetFunctionConfiguration ${functions}_tasks`,
        'lambda:GetAccountSettings *',
      ].sort(),
    );
    expect(Object.keys(template.findOutputs('*'))).toContain('DriverPolicyArn');
  });

  it('passes cdk-nag', () => {
    expect(new AwsSolutionsChecks().validateScope(stack)).toMatchObject({ success: true, violations: [] });
  });
});

describe('a stack with on-demand slots, folders, keys and variables', () => {
  const key = 'arn:aws:kms:us-east-1:111111111111:key/1234';
  const given = {
    slots: 'on-demand',
    readBuckets: 's3://logs/2024,logs/d299-*,fast--use1-az4--x-s3',
    writeBuckets: 'out/daily/,quick--use1-az4--x-s3',
    kmsKeys: key,
    environment: { CITY: '北京, 中国', NODE_OPTIONS: '--enable-source-maps' },
    requireEsm: true,
  };
  const stack = stackWith(given);
  const template = Template.fromStack(stack);

  it('has one function for all slots, in tenant isolation mode', () => {
    expect(ours(template).map(({ FunctionName, TenancyConfig }) => [FunctionName, TenancyConfig])).toEqual([
      ['LambdaRdd_tasks', undefined],
      ['LambdaRdd_slot_any', { TenantIsolationMode: 'PER_TENANT' }],
    ]);
  });

  it("adds the flags for require() of ES modules to the user's variables", () => {
    expect(ours(template)[1].Environment.Variables).toEqual({
      CITY: '北京, 中国',
      NODE_OPTIONS: '--enable-source-maps --experimental-require-module --experimental-detect-module',
    });
  });

  it('grants only the folders, the key, and a session on each directory bucket', () => {
    const express = 'arn:aws:s3express:<AWS::Region>:<AWS::AccountId>:bucket';
    expect(grantsOf(template, 'task').filter((grant) => !/<(Ephemeral|Checkpoints|Logs)>/.test(grant))).toEqual([
      `kms:Decrypt ${key}`,
      `kms:GenerateDataKey ${key}`,
      's3:AbortMultipartUpload arn:aws:s3:::out/daily/*',
      's3:GetObject arn:aws:s3:::logs/2024/*',
      's3:GetObject arn:aws:s3:::logs/d299-*',
      's3:GetObject arn:aws:s3:::out/daily/*',
      's3:PutObject arn:aws:s3:::out/daily/*',
      `s3express:CreateSession ${express}/quick--use1-az4--x-s3`,
    ]);
    const [policy] = Object.values(template.findResources('AWS::IAM::Policy'));
    const conditional = policy.Properties.PolicyDocument.Statement.filter(({ Condition }) => Condition);
    expect(conditional.map(({ Action, Condition }) => [Action, Condition])).toEqual([
      ...['daily/*', '2024/*', 'd299-*'].map((keys) => ['s3:ListBucket', { StringLike: { 's3:prefix': keys } }]),
      ['s3express:CreateSession', { StringEquals: { 's3express:SessionMode': 'ReadOnly' } }],
    ]);
  });

  it("is known as the command's own, and records its settings in ASCII", () => {
    expect(isPackagedApp(template.toJSON())).toBe(true);
    expect(settingsIn(template.toJSON())).toEqual(given);
    expect(JSON.stringify(template.toJSON().Metadata)).toMatch(/^[ -~]+$/);
    expect(JSON.stringify(ours(template)[0].Environment)).toContain('madeBy\\":\\"command');
  });

  it('passes cdk-nag', () => {
    expect(new AwsSolutionsChecks().validateScope(stack)).toMatchObject({ success: true, violations: [] });
  });
});

describe('settings', () => {
  it('reach the template from the command line', () => {
    const layers = 'arn:aws:lambda:us-east-1:111111111111:layer:sharp:1';
    const sizes = { memoryMb: '512', timeoutSeconds: '60', tempStorageMb: '1024', ephemeralDays: '3' };
    const template = Template.fromStack(
      stackWith({ ...sizes, layers, stack: 'Mine', architecture: 'x86_64', checkpointBucket: 'old' }),
    );
    expect(ours(template)[2]).toMatchObject({
      FunctionName: 'Mine_slot_1',
      MemorySize: 512,
      Timeout: 60,
      EphemeralStorage: { Size: 1024 },
      Architectures: ['x86_64'],
      Layers: [layers],
    });
    template.allResourcesProperties('AWS::S3::Bucket', {
      LifecycleConfiguration: { Rules: [Match.objectLike({ ExpirationInDays: 3 })] },
    });
    expect(grantsOf(template, 'task')).toContain('s3:PutObject arn:aws:s3:::old/*');
  });

  it('put the functions in a network, with one security group and their variables', () => {
    const stack = new Stack(new App(), 'Mine');
    new LambdaRdd(stack, 'Rdd', {
      slots: 1,
      vpc: new Vpc(stack, 'Vpc'),
      environment: { DB: 'host' },
      timeout: Duration.minutes(1),
    });
    const template = Template.fromStack(stack);
    const expected = { VpcConfig: { SubnetIds: expect.any(Array) }, Environment: { Variables: { DB: 'host' } } };
    expect(ours(template)).toMatchObject([expected, expected]);
    template.resourceCountIs('AWS::EC2::SecurityGroup', 1);
    expect(JSON.stringify(ours(template)[0].Environment)).toContain('madeBy\\":\\"app');
    expect(grantsOf(template, 'task')).toContain('ec2:CreateNetworkInterface *');
  });

  it.each([
    [{ slots: '401' }, /`slots` must be a whole number from 1 to 400/],
    [{ memoryMb: '64' }, /`memoryMb` must be a whole number from 128/],
    [{ ephemeralDays: '0.5' }, /`ephemeralDays` must be a whole number/],
    [{ slots: 'many' }, /`slots` must be a whole number above 0 or on-demand/],
    [{ timeoutSeconds: '901' }, /`timeout` is 901 seconds, and Lambda allows at most 900/],
    [{ kmsKeys: 'alias/data' }, /`kmsKeys` takes ARNs/],
    [{ readBuckets: 'fast--use1-az4--x-s3/folder' }, /directory bucket is granted whole/],
    [{ architecture: 'risc' }, /arm64 or x86_64/],
    [{ stack: 'A'.repeat(55) }, /at most 54 letters/],
  ])('are refused by name when wrong: %o', (context, message) => {
    expect(() => stackWith(context)).toThrow(message);
  });
});
