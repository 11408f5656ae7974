import { contentHash } from './asset.js';
import type { StoreRequests } from './request-counts.js';
import type { Printed } from './task.js';

/** A message as JSON can carry it: in base64 or, past the payload limit, as the address and hash of an object. */
export type Parcel = { readonly base64: string } | { readonly uri: string; readonly hash: string };

/** An invocation's payload. Every version must keep `protocol`. */
export interface LambdaEvent {
  readonly protocol: number;
  readonly request: Parcel;
  /** The container ends itself if the task takes longer. */
  readonly timeoutMs?: number;
}

/** An invocation's result. A handler of another version gives its own `protocol` and nothing else. */
export interface LambdaResult {
  readonly protocol: number;
  readonly reply?: Parcel;
  /** Why there is no reply: a parcel could not be read or written. */
  readonly undelivered?: string;
  /** Whether that was for an outage of S3. */
  readonly outage?: true;
  /** The whole invocation's, with those for its parcels. */
  readonly requests?: StoreRequests;
}

/** A container that runs out of time ends by this signal, which Lambda reports in these words. */
export const TIMEOUT_SIGNAL = { name: 'SIGALRM', words: 'signal: alarm clock' } as const;

/** What a task that ran out of time leaves in the store, since its container ends without a reply. */
export interface TimeoutNote {
  readonly printed: readonly Printed[];
  /** Whether it spent most of its time computing, rather than waiting for something that may answer next time. */
  readonly wasBusy: boolean;
}

export function timeoutNoteUri(contextRoot: string, request: Parcel): string {
  return `${contextRoot}/timeouts/${'hash' in request ? request.hash : contentHash(request.base64)}`;
}
