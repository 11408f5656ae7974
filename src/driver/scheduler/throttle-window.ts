import type { Clock } from './clock.js';

/** Lambda refuses within a round trip, so an invocation that has lasted this long was let through. */
const PROBE_MS = 100;
const MAX_QUIET_MS = 2000;
const STEP_GROWTH = 4;

/**
 * How many invocations may be in flight. A throttle narrows it to what the service did let through. It then widens by
 * ever larger steps until one is refused, so a passing throttle costs under a second and a quota costs few refusals.
 */
export class ThrottleWindow {
  size: number;
  #step = 1;
  /** How long after a throttle the first step comes. It doubles each time that widening is refused. */
  #quietMs = PROBE_MS;
  #cancelStep: (() => void) | undefined;
  readonly #width: number;
  readonly #clock: Clock;
  readonly #onWider: () => void;

  constructor(width: number, clock: Clock, onWider: () => void) {
    this.size = width;
    this.#width = width;
    this.#clock = clock;
    this.#onWider = onWider;
  }

  narrowTo(running: number): void {
    this.size = Math.max(1, Math.min(this.size, running));
    if (this.#step > 1) this.#quietMs = Math.min(2 * this.#quietMs, MAX_QUIET_MS);
    this.#step = 1;
    this.pause();
    // With nothing running no limit was found, and the next invocation to get through may be followed by all.
    if (running === 0) this.#quietMs = PROBE_MS;
    else this.resume();
  }

  pause(): void {
    this.#cancelStep?.();
    this.#cancelStep = undefined;
  }

  /** Call when an invocation starts. */
  resume(): void {
    if (this.size < this.#width && !this.#cancelStep) this.#widenAfter(this.#quietMs);
  }

  #widenAfter(delayMs: number): void {
    this.#cancelStep = this.#clock.after(delayMs, () => {
      this.#cancelStep = undefined;
      this.size = Math.min(this.#width, this.size + this.#step);
      if (this.size < this.#width) {
        this.#step *= STEP_GROWTH;
        this.#widenAfter(PROBE_MS);
      } else {
        this.#step = 1;
        this.#quietMs = PROBE_MS;
      }
      this.#onWider();
    });
  }
}
