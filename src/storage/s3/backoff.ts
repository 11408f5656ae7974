import { setTimeout as sleep } from 'node:timers/promises';
import { BRIEF_PATIENCE, type OutagePolicy } from '../object-store.js';
import { isPassing } from './s3-errors.js';
import { isUnreachable, type SdkFailure, statusOf, summaryOf } from './sdk-failure.js';

const MAX_WAIT_MS = 5000;
/** A shorter run of failures is everyday life on S3. */
const WARN_AFTER_MS = 1000;
/** Before any answer, nobody listening is far more often a wrong endpoint than an outage. */
const MAX_FALSE_STARTS = 3;

/** What the retries of one store's operations share. */
export interface RetryState {
  readonly closed: AbortSignal;
  readonly outagePolicy: OutagePolicy;
  /** Whether any request has got through, which proves the endpoint and the credentials. */
  readonly hasWorked: boolean;
}

/** The retries of one operation. The SDK's share a budget that a burst of failures empties; these do not. */
export class Backoff {
  #failures = 0;
  #failingSince = 0;
  #wasAnswered = false;
  /** The sum of the average waits, which bounds the tries whatever the jitter gives. */
  #plannedMs = 0;
  readonly #state: RetryState;

  constructor(state: RetryState) {
    this.#state = state;
  }

  /** Waits before the next try, or throws the failure if there should be none. */
  async after(failure: SdkFailure): Promise<void> {
    const { closed, outagePolicy, hasWorked } = this.#state;
    if (!isPassing(failure)) throw failure;
    if (this.#failures++ === 0) this.#failingSince = performance.now();
    const isFalseStart = !hasWorked && (isUnreachable(failure) || failure.awaitsRenewal);
    if (isFalseStart && this.#failures >= MAX_FALSE_STARTS) throw failure;
    const longestMs = Math.min(MAX_WAIT_MS, 20 * 2 ** this.#failures);
    this.#plannedMs += longestMs / 2;
    const lastedMs = Math.max(this.#plannedMs, performance.now() - this.#failingSince);
    // What has never given an answer may not be S3 at all.
    this.#wasAnswered ||= statusOf(failure) !== undefined;
    const { patienceMs } = hasWorked || this.#wasAnswered ? outagePolicy : BRIEF_PATIENCE;
    if (lastedMs > patienceMs) throw failure;
    if (lastedMs > WARN_AFTER_MS) outagePolicy.warn?.(`Requests to S3 are failing (${summaryOf(failure)}).`);
    await sleep(Math.random() * longestMs, undefined, { signal: closed });
  }

  /** Progress was made, so earlier failures no longer count. */
  reset(): void {
    this.#failures = 0;
    this.#plannedMs = 0;
  }
}
