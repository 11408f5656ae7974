import type { NodeOf } from '../task-scope.js';

// Taken now, because a task may install fake timers.
const { setTimeout, clearTimeout } = globalThis;

const FIRST_BACKOFF_MS = 200;
const MAX_BACKOFF_MS = 30_000;
/** Timers fire late, so the calls after a late one may catch up by this much. A longer pause is never made up for. */
const MAX_CATCH_UP_MS = 10;
/** Calls are spaced as if a second were this long, so that catching up puts no more in any second than the rate. */
const PACED_SECOND_MS = 1000 + 2 * MAX_CATCH_UP_MS;

const spentErrors = new WeakSet<object>();

/** Whether a call has thrown this after all its own retries, so that running the task again would only repeat others. */
export const hasHadItsRetries = (error: unknown): boolean => spentErrors.has(error as object);

/** Makes one partition's calls for `mapAsync`: evenly spaced, and each tried again by itself. */
export class Caller {
  readonly #fn: (row: unknown) => unknown;
  readonly #retries: number;
  readonly #gapMs: number;
  #nextCallAt = 0;
  #queue: Promise<void> = Promise.resolve();
  /** Once there is one, no further call starts. */
  #ending: { readonly reason: unknown } | undefined;
  readonly #sleepers = new Set<() => void>();

  constructor(fn: (row: unknown) => unknown, { retries, ratePerSecond }: NodeOf<'mapAsync'>) {
    this.#fn = fn;
    this.#retries = retries;
    this.#gapMs = ratePerSecond ? PACED_SECOND_MS / ratePerSecond : 0;
  }

  /** Resolves when the next call may start. Nothing if there is no limit. */
  turn(): Promise<void> | undefined {
    if (this.#gapMs === 0) return undefined;
    this.#queue = this.#queue.then(async () => {
      while (!this.#ending && performance.now() < this.#nextCallAt)
        await this.#sleep(this.#nextCallAt - performance.now());
      if (this.#ending) return;
      const isLate = performance.now() - this.#nextCallAt > MAX_CATCH_UP_MS;
      this.#nextCallAt = (isLate ? performance.now() : this.#nextCallAt) + this.#gapMs;
    });
    return this.#queue;
  }

  /** The first try starts at once, so its `turn` must have come. `blame` hears only of this row's own last error. */
  async call(row: unknown, blame: (error: unknown) => void): Promise<unknown> {
    const fn = this.#fn;
    for (let failures = 0; ; failures++) {
      if (this.#ending) throw this.#ending.reason;
      try {
        return await fn(row);
      } catch (error) {
        if (failures === this.#retries) {
          if (failures > 0 && error === Object(error)) spentErrors.add(error as object);
          blame(error);
          this.#end(error);
          throw error;
        }
      }
      if (!this.#ending)
        await this.#sleep(Math.min(FIRST_BACKOFF_MS * 2 ** failures * (0.75 + Math.random() / 2), MAX_BACKOFF_MS));
      await this.turn();
    }
  }

  /** Starts no more calls, and waits out the last one's gap, since the next task in this lane begins at once. */
  async close(): Promise<void> {
    this.#end(new Error('No more results were wanted.'));
    const leftMs = this.#nextCallAt - performance.now();
    if (leftMs > 0) await this.#sleep(leftMs);
  }

  #end(reason: unknown): void {
    this.#ending ??= { reason };
    for (const wake of this.#sleepers) wake();
  }

  #sleep(ms: number): Promise<void> {
    return new Promise((resolve) => {
      const wake = (): void => {
        clearTimeout(timer);
        this.#sleepers.delete(wake);
        resolve();
      };
      const timer = setTimeout(wake, Math.ceil(ms));
      this.#sleepers.add(wake);
    });
  }
}
