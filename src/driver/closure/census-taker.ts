import type { Census } from '../../protocol/task.js';

/**
 * Knows which `perContainer` values and repeated classes the program can still use, so that containers can drop the
 * rest. It lists the living, because it cannot know which containers have heard of a death.
 */
export class CensusTaker {
  readonly #alive = new Map<string, WeakRef<object>>();
  readonly #deaths = new FinalizationRegistry<string>((id) => {
    this.#alive.delete(id);
    this.#changed();
  });
  #sequence = 0;
  #census: Census | undefined;

  /** How many it has ever enrolled. */
  births = 0;

  /** The id lives as long as its holder. */
  enrol(id: string, holder: object): void {
    if (this.#alive.has(id)) return;
    this.#alive.set(id, new WeakRef(holder));
    this.#deaths.register(holder, id);
    this.births++;
    this.#changed();
  }

  holderOf(id: string): object | undefined {
    return this.#alive.get(id)?.deref();
  }

  /** Nothing until there is something to count. */
  take(): Census | undefined {
    if (this.#sequence > 0) this.#census ??= { sequence: this.#sequence, alive: [...this.#alive.keys()] };
    return this.#census;
  }

  #changed(): void {
    this.#sequence++;
    this.#census = undefined;
  }
}
