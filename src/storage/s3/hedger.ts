const FIRST_DELAY_MS = 1000;
const MIN_DELAY_MS = 200;
/** A request is slow once it has taken this many times the usual. */
const SLOW_FACTOR = 4;
/** Each request earns this share of a hedge, so a store that is slow all over gets 5% more load, not twice as much. */
const EARNED = 0.05;
const MAX_SAVED = 4;
/** A timer this late means that the process was busy, and the request has not had its time yet. */
const LATE_MS = 50;
/** A loser that was only just sent is left to arrive, so that what was counted is what S3 received. */
const LOSER_GRACE_MS = 500;

/** Sends a second copy of a read whose answer is unusually slow to start, and takes whichever answers first. */
export class Hedger {
  #usualMs: number | undefined;
  #saved = MAX_SAVED;

  /** `discard` gets the loser's answer, should there be one. A failure is an answer too: the caller retries. */
  run<Answer>(send: (signal: AbortSignal) => Promise<Answer>, discard: (answer: Answer) => void): Promise<Answer> {
    this.#saved = Math.min(MAX_SAVED, this.#saved + EARNED);
    return new Promise((resolve, reject) => {
      const waiting = new Set<AbortController>();
      let answered = false;
      let timer: NodeJS.Timeout;

      const isFirst = (request: AbortController) => {
        waiting.delete(request);
        if (answered) return false;
        answered = true;
        clearTimeout(timer);
        for (const loser of waiting) setTimeout(() => waiting.has(loser) && loser.abort(), LOSER_GRACE_MS).unref();
        return true;
      };
      const start = () => {
        const request = new AbortController();
        const began = performance.now();
        waiting.add(request);
        send(request.signal).then(
          (answer) => {
            if (!isFirst(request)) return discard(answer);
            this.#record(performance.now() - began);
            resolve(answer);
          },
          (failure) => isFirst(request) && reject(failure),
        );
      };
      const hedgeLater = () => {
        const delay = this.#delayMs();
        const due = performance.now() + delay;
        timer = setTimeout(() => {
          if (performance.now() - due > LATE_MS) return hedgeLater();
          if (this.#saved < 1) return;
          this.#saved--;
          start();
        }, delay);
      };

      start();
      hedgeLater();
    });
  }

  #delayMs(): number {
    return this.#usualMs === undefined ? FIRST_DELAY_MS : Math.max(MIN_DELAY_MS, SLOW_FACTOR * this.#usualMs);
  }

  #record(ms: number): void {
    this.#usualMs = this.#usualMs === undefined ? ms : this.#usualMs * 0.9 + ms * 0.1;
  }
}
