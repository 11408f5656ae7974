import { setTimeout as sleep } from 'node:timers/promises';
import { isPassing } from './s3-errors.js';
import { isUnreachable, type SdkFailure } from './sdk-failure.js';

/** About half a minute in all, which is how long S3 may answer SlowDown while it splits a busy prefix. */
const MAX_FAILURES = 14;
/** Nobody listening is far more often a wrong endpoint than a passing fault. */
const MAX_UNREACHABLE = 3;

/** The retries of one operation. The SDK's share a budget that a burst of failures empties; these do not. */
export class Backoff {
  #failures = 0;
  #unreachable = 0;
  readonly #closed: AbortSignal;

  constructor(closed: AbortSignal) {
    this.#closed = closed;
  }

  /** Waits before the next try, or throws the failure if there should be none. */
  async after(failure: SdkFailure): Promise<void> {
    if (!isPassing(failure) || ++this.#failures >= MAX_FAILURES) throw failure;
    if (isUnreachable(failure) && ++this.#unreachable >= MAX_UNREACHABLE) throw failure;
    await sleep(Math.random() * Math.min(10_000, 20 * 2 ** this.#failures), undefined, { signal: this.#closed });
  }

  /** Progress was made, so earlier failures no longer count. */
  reset(): void {
    this.#failures = 0;
    this.#unreachable = 0;
  }
}
