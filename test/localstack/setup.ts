import { mkdtempSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join } from 'node:path';
import { CreateBucketCommand } from '@aws-sdk/client-s3';
import type { TestProject } from 'vitest/node';
import { node24 } from '../../scripts/node24.mjs';
import { startLocalStack, stopLocalStack } from '../../src/deploy/operations.js';
import { adminS3, DATA_BUCKET } from './admin.js';

/** Starts a server for this run or, with LOCALSTACK_KEEP=1, deploys to that of `localstack:up` and leaves it running. */
export default async function setup({ provide }: TestProject) {
  for (const name of Object.keys(process.env)) if (/^(AWS_|LAMBDA_RDD_)/.test(name)) delete process.env[name];
  process.env.AWS_EC2_METADATA_DISABLED = 'true';
  const folder = process.env.LOCALSTACK_KEEP ? undefined : mkdtempSync(join(tmpdir(), 'lambda-rdd-localstack-'));
  // The server takes its functions' Node from the PATH. The tests, as drivers, keep their own.
  const { PATH } = process.env;
  process.env.PATH = `${dirname(node24())}${delimiter}${PATH}`;
  const { endpoint, callsFile, stack } = await startLocalStack({
    ...(folder && { folder, port: 0, detached: false }),
    settings: { slots: process.env.LOCALSTACK_SLOTS ?? '' },
    progress: console.error,
  });
  process.env.PATH = PATH;
  // Tests of the local backend with s3:// paths find the server through these too.
  Object.assign(process.env, {
    AWS_ENDPOINT_URL: endpoint,
    AWS_REGION: stack.region,
    AWS_ACCESS_KEY_ID: 'test',
    AWS_SECRET_ACCESS_KEY: 'test',
  });
  await adminS3().send(new CreateBucketCommand({ Bucket: DATA_BUCKET }));
  provide('localstack', { stack, callsFile, firstCall: statSync(callsFile).size });
  return async () => {
    if (!folder) return;
    await stopLocalStack({ folder });
    rmSync(folder, { recursive: true, force: true });
  };
}
