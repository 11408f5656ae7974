/** The scheduler's time, which tests and simulations replace. */
export interface Clock {
  /** Milliseconds since the epoch. */
  now(): number;
  /** Gives a function that cancels the call. */
  after(delayMs: number, callback: () => void): () => void;
}

export const systemClock: Clock = {
  now: () => performance.timeOrigin + performance.now(),
  after(delayMs, callback) {
    const timer = setTimeout(callback, delayMs);
    return () => clearTimeout(timer);
  },
};
