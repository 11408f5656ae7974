import type { Job } from './job.js';
import type { Services } from './services.js';
import type { MissingInput } from './task-set.js';

/** Ends a job attempt whose input has changed under it. */
export const RESTART = new Error('The job starts over.');

type Supply = (jobAttempt: JobAttempt, input: MissingInput) => Promise<void>;

/** One go at a job. Ending it stops all its waiting and running at once; a job has more than one only after RESTART. */
export class JobAttempt {
  readonly services: Services;
  ended: Error | undefined;
  /** Stages that the action itself has asked for, which tells them apart from one job attempt to the next. */
  actionStages = 0;
  readonly #supply: Supply;
  readonly #onEnd = new Set<(reason: Error) => void>();
  readonly #shared = new Map<string, Promise<void>>();

  /** `supply` is handed in, because making an input runs stages, and stages must not import what they wait for. */
  constructor(
    readonly job: Job,
    supply: Supply,
  ) {
    this.#supply = supply;
    this.services = job.services;
  }

  throwIfEnded(): void {
    if (this.ended) throw this.ended;
  }

  end(reason: Error): void {
    if (this.ended) return;
    this.ended = reason;
    this.services.pool.dismiss(this);
    for (const listener of [...this.#onEnd].reverse()) listener(reason);
  }

  /** Gives a function that removes the listener. Later listeners hear first, so tasks end before their stage. */
  onEnd(listener: (reason: Error) => void): () => void {
    this.#onEnd.add(listener);
    return () => this.#onEnd.delete(listener);
  }

  /** Cut short, without an error, if the job attempt ends. */
  sleep(delayMs: number): Promise<void> {
    return new Promise((resolve) => {
      const wake = (): void => {
        cancel();
        unlisten();
        resolve();
      };
      const cancel = this.services.clock.after(this.ended ? 0 : delayMs, wake);
      const unlisten = this.onEnd(wake);
    });
  }

  /** Resolves when a task that lacked these should look again. */
  supply(missing: readonly MissingInput[]): Promise<unknown> {
    return Promise.all(missing.map((input) => this.#supply(this, input)));
  }

  /** Tasks that need the same thing share one effort to make it. */
  share(key: string, make: () => Promise<void>): Promise<void> {
    let making = this.#shared.get(key);
    if (!making) {
      // Started on an empty stack: each stage of a deep lineage asks for the one before it.
      making = Promise.resolve()
        .then(make)
        .finally(() => this.#shared.delete(key));
      this.#shared.set(key, making);
    }
    return making;
  }
}
