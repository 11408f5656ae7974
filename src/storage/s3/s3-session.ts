import { setMaxListeners } from 'node:events';
import { limiter } from '../../concurrently.js';
import { BRIEF_PATIENCE, type ObjectWriter } from '../object-store.js';
import { Backoff, type RetryState } from './backoff.js';
import { BucketClients, type Send } from './bucket-clients.js';
import { Hedger } from './hedger.js';
import { isDirectoryBucket, type S3Address } from './s3-address.js';
import { toStorageError, type Verb } from './s3-errors.js';
import type { SdkFailure } from './sdk-failure.js';
import type { S3Settings } from './settings.js';

/** A Lambda container has 1,024 file descriptors for sockets, spills and the user's own needs. */
const MAX_IN_FLIGHT = 128;

/** Reads from a requester-pays bucket are refused without this. Others ignore it, but a directory bucket does not take it. */
export const payerFor = (bucket: string) => (isDirectoryBucket(bucket) ? {} : ({ RequestPayer: 'requester' } as const));

/** What the operations of one store share: clients, a bound on requests in flight, retries, and the words for errors. */
export class S3Session implements RetryState {
  outagePolicy = BRIEF_PATIENCE;
  /** The writers that are sending parts, and so share the room for uploads. */
  readonly largeWriters = new Set<ObjectWriter>();
  readonly clients: BucketClients;
  readonly hedger = new Hedger();
  readonly limit = limiter(MAX_IN_FLIGHT);
  readonly #closing = new AbortController();

  constructor(settings: S3Settings) {
    this.clients = new BucketClients(settings);
    setMaxListeners(0, this.#closing.signal);
  }

  get closed(): AbortSignal {
    return this.#closing.signal;
  }

  get hasWorked(): boolean {
    return this.clients.hasWorked;
  }

  backoff(): Backoff {
    return new Backoff(this);
  }

  /** Sends until it succeeds or cannot. Rejects only with a StorageError. */
  async call<Result>(verb: Verb, address: S3Address, send: Send<Result>): Promise<Result> {
    const access = verb === 'read' || verb === 'list' ? 'read' : 'write';
    const backoff = this.backoff();
    try {
      for (;;) {
        try {
          return await this.limit(() => this.clients[access](address.Bucket, send));
        } catch (failure) {
          await backoff.after(failure as SdkFailure);
        }
      }
    } catch (failure) {
      throw toStorageError(failure as SdkFailure, verb, address);
    }
  }

  close(): void {
    this.#closing.abort();
    this.clients.close();
  }
}
