import type { S3Client } from '@aws-sdk/client-s3';
import { hasExpiredCredentials, lacksCredentials, type SdkFailure } from './sdk-failure.js';
import type { S3Settings } from './settings.js';

/** Requests that fail together share one renewal. */
const RENEWAL_GAP_MS = 200;

interface SdkClient {
  readonly config: { credentials(options?: { forceRefresh: boolean }): Promise<unknown> };
  readonly middlewareStack: object;
}

/**
 * The SDK keeps keys that name no expiry for ever, even once AWS refuses them. This asks their source again, and marks
 * the failure as one to wait out: a person or a sidecar may be about to supply new keys.
 */
export function renewingCredentials<Client extends SdkClient>(client: Client, { credentials }: S3Settings): Client {
  if (typeof credentials === 'object') return client;
  let renewal: Promise<unknown> | undefined;
  let hadKeys = false;
  const renew = () => {
    renewal ??= client.config
      .credentials({ forceRefresh: true })
      .catch(() => {})
      .finally(() => setTimeout(() => (renewal = undefined), RENEWAL_GAP_MS).unref());
    return renewal;
  };
  // Each client's stack is typed by its own commands, which this does not look at.
  (client.middlewareStack as S3Client['middlewareStack']).add((next) => async (args) => {
    try {
      const result = await next(args);
      hadKeys = true;
      return result;
    } catch (thrown) {
      const failure = thrown as SdkFailure;
      hadKeys ||= failure.$metadata?.httpStatusCode !== undefined;
      if (!hasExpiredCredentials(failure) && !(hadKeys && lacksCredentials(failure))) throw failure;
      await renew();
      throw Object.assign(failure, { awaitsRenewal: true });
    }
  });
  return client;
}
