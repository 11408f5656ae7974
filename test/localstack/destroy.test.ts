import { GetBucketLifecycleConfigurationCommand } from '@aws-sdk/client-s3';
import { createContext } from 'lambda-rdd';
import { expect, it } from 'vitest';
import { destroyStack } from '../../src/deploy/operations.js';
import { newContext } from '../support/context.js';
import { adminS3, keysIn } from './admin.js';
import { stack } from './calls.js';

it('the deployed ephemeral bucket has its lifecycle rule', async () => {
  const { Rules } = await adminS3().send(new GetBucketLifecycleConfigurationCommand({ Bucket: stack.ephemeralBucket }));
  expect(Rules).toMatchObject([{ Status: 'Enabled', Expiration: { Days: 1 } }]);
});

it.skipIf(process.env.LOCALSTACK_KEEP)('checkpoints outlive `cdk destroy`, and open on another backend', async () => {
  const remote = await newContext();
  await remote.range(0, 100, 1, 3).checkpoint({ name: 'survivor' }).count();
  await remote.stop();

  await destroyStack({ backend: 'localstack' });

  await expect(createContext()).rejects.toThrow(/no stack LambdaRdd/);
  await expect(keysIn(stack.ephemeralBucket)).rejects.toMatchObject({ name: 'NoSuchBucket' });
  const local = await newContext({ backend: 'local', checkpointDir: `s3://${stack.checkpointBucket}/checkpoints` });
  expect(await local.checkpointFile('survivor').sum()).toBe(4950);
});
