import { LambdaClient } from '@aws-sdk/client-lambda';
import { paginateListObjectsV2, S3Client } from '@aws-sdk/client-s3';
import { createS3Store } from '../../src/storage/s3/s3-store.js';
import { withoutNodeWarning } from '../../src/storage/s3/sdk-client.js';

/** Exists for every test. The policy check takes it as one of the stack's `writeBuckets`. */
export const DATA_BUCKET = 'test-data';

/** Tests set things up under this key, so that their requests are not taken for the product's. */
export const ADMIN_KEY = 'admin';

const settings = () => ({
  endpoint: process.env.AWS_ENDPOINT_URL,
  region: 'us-east-1',
  credentials: { accessKeyId: ADMIN_KEY, secretAccessKey: ADMIN_KEY },
});

export const adminS3 = () => withoutNodeWarning(() => new S3Client(settings()));
export const adminLambda = () => withoutNodeWarning(() => new LambdaClient(settings()));
export const adminStore = () => createS3Store(settings());

export async function keysIn(Bucket: string, Prefix = ''): Promise<string[]> {
  const keys: string[] = [];
  for await (const page of paginateListObjectsV2({ client: adminS3() }, { Bucket, Prefix })) {
    keys.push(...(page.Contents ?? []).map(({ Key }) => String(Key)));
  }
  return keys;
}
