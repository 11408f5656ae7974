import { S3Client } from '@aws-sdk/client-s3';
import { noRequests, type StoreRequests } from '../../protocol/request-counts.js';
import { renewingCredentials } from './renew-credentials.js';
import { clientConfig, withoutNodeWarning } from './sdk-client.js';
import { isMissing, isUnreachable, lacksCredentials, lacksRegion, type SdkFailure, statusOf } from './sdk-failure.js';
import type { S3Settings } from './settings.js';

export type Send<Result> = (client: S3Client) => Promise<Result>;

const BILLED_AS: Readonly<Record<string, keyof StoreRequests>> = {
  GetObjectCommand: 'get',
  HeadObjectCommand: 'get',
  ListObjectsV2Command: 'list',
  DeleteObjectsCommand: 'delete',
  AbortMultipartUploadCommand: 'delete',
};

const UNSIGNED = {
  credentials: { accessKeyId: 'unsigned', secretAccessKey: 'unsigned' },
  signer: { sign: async <Request>(request: Request) => request },
};

function isRefusal(failure: SdkFailure): boolean {
  return statusOf(failure) === 403 || lacksCredentials(failure);
}

function regionNamedBy(failure: SdkFailure & { Region?: string }): string | undefined {
  // Any region will do for a start: S3 answers with the right one.
  if (lacksRegion(failure)) return 'us-east-1';
  if (![301, 307, 400].includes(statusOf(failure) ?? 0)) return undefined;
  return failure.$response?.headers?.['x-amz-bucket-region'] ?? failure.Region;
}

/** Learns each bucket's region and whether it is read unsigned, and counts every request that goes out. */
export class BucketClients {
  readonly requests = noRequests();
  /** Whether any request has got through, be it only to find a key absent. */
  hasWorked = false;
  readonly #config;
  readonly #clients = new Map<string, S3Client>();
  readonly #regions = new Map<string, string>();
  readonly #publicBuckets = new Set<string>();

  constructor(settings: S3Settings) {
    const { AWS_ENDPOINT_URL, AWS_ENDPOINT_URL_S3 } = process.env;
    this.#config = {
      ...clientConfig(settings, { connectMs: 5000, silenceMs: 20_000, idleMs: 4000 }),
      forcePathStyle: Boolean(settings.endpoint || AWS_ENDPOINT_URL_S3 || AWS_ENDPOINT_URL),
      // With it, every large PUT would wait for a round trip.
      expectContinueHeader: false,
    };
  }

  write<Result>(bucket: string, send: Send<Result>): Promise<Result> {
    return this.#inItsRegion(bucket, true, send);
  }

  /** A public bucket refuses a signed request from a role that has no grant on it, but serves an unsigned one. */
  async read<Result>(bucket: string, send: Send<Result>): Promise<Result> {
    const signed = !this.#publicBuckets.has(bucket);
    try {
      return await this.#inItsRegion(bucket, signed, send);
    } catch (first) {
      if (!isRefusal(first as SdkFailure)) throw first;
      const result = await this.#inItsRegion(bucket, !signed, send).catch((second: SdkFailure) => {
        throw signed && isRefusal(second) ? first : second;
      });
      if (signed) this.#publicBuckets.add(bucket);
      else this.#publicBuckets.delete(bucket);
      return result;
    }
  }

  close(): void {
    this.#config.requestHandler.httpAgent.destroy();
    this.#config.requestHandler.httpsAgent.destroy();
  }

  /** The SDK can follow redirects, but forgets them, and so sends every request twice. */
  async #inItsRegion<Result>(bucket: string, signed: boolean, send: Send<Result>): Promise<Result> {
    for (let redirects = 0; ; redirects++) {
      const region = this.#regions.get(bucket);
      try {
        const result = await send(this.#client(region, signed));
        this.hasWorked = true;
        return result;
      } catch (failure) {
        this.hasWorked ||= isMissing(failure as SdkFailure);
        const actual = regionNamedBy(failure as SdkFailure);
        if (actual === undefined || actual === region || redirects === 2) throw failure;
        this.#regions.set(bucket, actual);
      }
    }
  }

  #client(region: string | undefined, signed: boolean): S3Client {
    const name = `${region} ${signed}`;
    let client = this.#clients.get(name);
    if (!client) {
      const config = { ...this.#config, ...(region && { region }), ...(!signed && UNSIGNED) };
      client = withoutNodeWarning(() => new S3Client(config));
      this.#countRequestsOf(renewingCredentials(client, config));
      this.#clients.set(name, client);
    }
    return client;
  }

  #countRequestsOf(client: S3Client): void {
    client.middlewareStack.add(
      (next, context) => async (args) => {
        const kind = BILLED_AS[context.commandName ?? ''] ?? 'put';
        this.requests[kind]++;
        try {
          return await next(args);
        } catch (failure) {
          if (isUnreachable(failure as SdkFailure)) this.requests[kind]--;
          throw failure;
        }
      },
      { step: 'deserialize' },
    );
  }
}
