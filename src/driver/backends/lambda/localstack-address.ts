import { existsSync, readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { UsageError } from '../../../errors.js';
import { hostOf, isLoopback, type S3Settings } from '../../../storage/s3/settings.js';

export const LOCALSTACK_PORT = 4566;
export const LOCALSTACK_REGION = 'us-east-1';
export const LOCALSTACK_KEYS = { accessKeyId: 'test', secretAccessKey: 'test' };

/** Where installed tools and the running server's files are kept. Never in the package, which may be read-only. */
export function cacheFolder(): string {
  return join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'lambda-rdd');
}

export function defaultServerFolder(): string {
  return join(cacheFolder(), 'localstack');
}

/** The launcher writes its endpoint here, and stops once the file is gone. */
export function endpointFile(serverFolder: string): string {
  return join(serverFolder, 'endpoint');
}

export function recordedEndpoint(serverFolder: string): string | undefined {
  const file = endpointFile(serverFolder);
  return (existsSync(file) && readFileSync(file, 'utf8').trim()) || undefined;
}

const ifLoopback = (url: string | undefined): string | undefined => (isLoopback(url) ? url : undefined);

/** Leaves nothing for the SDK to look up, so no profile, real key or remote endpoint of the environment is used. */
export function localStackSettings({ region, endpoint, credentials }: S3Settings): Required<S3Settings> {
  if (/\.(amazonaws\.com(\.cn)?|aws)\.?$/.test(hostOf(endpoint))) {
    throw new UsageError(
      `${endpoint} is real AWS, which \`backend: 'localstack'\` never uses. Use \`backend: 'aws'\`.`,
    );
  }
  return {
    region: region ?? LOCALSTACK_REGION,
    credentials: credentials ?? LOCALSTACK_KEYS,
    endpoint:
      endpoint ??
      ifLoopback(process.env.AWS_ENDPOINT_URL) ??
      ifLoopback(recordedEndpoint(defaultServerFolder())) ??
      `http://127.0.0.1:${LOCALSTACK_PORT}`,
  };
}
