import type { ObjectStore } from '../../storage/object-store.js';

/** Clean-up that no job should wait for, or fail by: what it misses goes with the context's folder. */
export class Cleaner {
  readonly #running = new Set<Promise<void>>();
  #closed = false;
  readonly #store: ObjectStore;

  constructor(store: ObjectStore) {
    this.#store = store;
  }

  delete(uris: readonly string[]): Promise<void> {
    return uris.length === 0 || this.#closed ? Promise.resolve() : this.track(this.#store.delete(uris));
  }

  /** Makes `close` wait for the work. The result never rejects. */
  track(work: Promise<unknown>): Promise<void> {
    const forget = (): void => void this.#running.delete(tracked);
    const tracked: Promise<void> = work.then(forget, forget);
    this.#running.add(tracked);
    return tracked;
  }

  async close(): Promise<void> {
    this.#closed = true;
    while (this.#running.size > 0) await Promise.all(this.#running);
  }
}
