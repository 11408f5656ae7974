import { inspect } from 'node:util';
import { UsageError } from '../../errors.js';
import type { Advice } from './advice.js';
import type { EngineEvents } from './events.js';

/** What `sc.on` can listen to, by event name. */
export interface ContextEvents extends EngineEvents {
  /** Sent once for each RDD and kind. `never-reused` waits for `unpersist()` or `stop()`, when it is certain. */
  advice: Advice;
}

type EventName = keyof ContextEvents;
type Listener = (event: never) => unknown;

/** @internal The user's listeners. None of them can break a job. */
export class Listeners {
  // Each list is replaced, never changed, so a listener may add or remove listeners.
  readonly #byName: Record<EventName, readonly { listener: Listener; failed: boolean }[]> = {
    jobStart: [],
    jobEnd: [],
    stageStart: [],
    stageEnd: [],
    taskStart: [],
    taskEnd: [],
    block: [],
    checkpoint: [],
    warning: [],
    advice: [],
  };
  readonly #onFailure: (name: EventName, message: string) => void;

  constructor(onFailure: (name: EventName, message: string) => void) {
    this.#onFailure = onFailure;
  }

  add(name: EventName, listener: Listener): () => void {
    if (!Object.hasOwn(this.#byName, name)) {
      throw new UsageError(`There is no event "${String(name)}". Use ${Object.keys(this.#byName).join(', ')}.`);
    }
    if (typeof listener !== 'function') throw new UsageError(`on('${name}', listener) needs a function to call.`);
    const entry = { listener, failed: false };
    this.#byName[name] = [...this.#byName[name], entry];
    return () => {
      this.#byName[name] = this.#byName[name].filter((other) => other !== entry);
    };
  }

  has(name: EventName): boolean {
    return this.#byName[name].length > 0;
  }

  call<Name extends EventName>(name: Name, event: ContextEvents[Name]): void {
    for (const entry of this.#byName[name]) {
      const fail = (error: unknown) => {
        if (entry.failed) return;
        entry.failed = true;
        const cause = error instanceof Error ? error.message : inspect(error);
        this.#onFailure(name, `A listener for "${name}" threw, and the job went on: ${cause}`);
      };
      try {
        const result = entry.listener(event as never);
        if (result instanceof Promise) result.catch(fail);
      } catch (error) {
        fail(error);
      }
    }
  }
}
