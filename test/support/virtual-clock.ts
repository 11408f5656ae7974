import { setImmediate } from 'node:timers/promises';

/** Time that passes only when nothing else is left to do, in whole milliseconds. */
export class VirtualClock {
  #now = 0;
  readonly #due = new Map<number, Set<() => void>>();

  now() {
    return this.#now;
  }

  after(delayMs: number, callback: () => void) {
    const time = this.#now + Math.ceil(delayMs);
    const callbacks = this.#due.get(time) ?? new Set();
    const call = () => callback();
    this.#due.set(time, callbacks.add(call));
    return () => void callbacks.delete(call);
  }

  sleep(delayMs: number) {
    return new Promise<void>((resolve) => this.after(delayMs, resolve));
  }

  /** Moves time on until the promise settles. */
  async run<T>(promise: Promise<T>): Promise<T> {
    let settled = false;
    const settle = () => {
      settled = true;
    };
    promise.then(settle, settle);
    for (await setImmediate(); !settled; await setImmediate()) {
      if (this.#due.size === 0) throw new Error('Nothing is left to happen, and the promise has not settled.');
      while (!this.#due.has(this.#now)) this.#now++;
      const callbacks = this.#due.get(this.#now);
      this.#due.delete(this.#now);
      for (const call of callbacks) call();
    }
    return promise;
  }
}
