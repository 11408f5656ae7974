import type { DraftValue } from '../set-up/draft.js';

/** What earlier tries at one capture have found out. Each new finding starts the capture again. */
export class Lessons {
  /** The values that are made again, with how. */
  readonly made = new Map<unknown, DraftValue>();
  /** Packages' instances that are nothing but data, and travel as records do. */
  readonly data = new Set<unknown>();
  /** Values of lazy variables that cannot travel. A task makes its own. */
  readonly unset = new Set<unknown>();
  /** By function and name, the object that holds a lazy variable which it shares with others. */
  readonly cells = new Map<object, Map<string, object>>();

  get count(): number {
    return [...this.cells.values()].reduce(
      (sum, { size }) => sum + size,
      this.made.size + this.data.size + this.unset.size,
    );
  }
}
