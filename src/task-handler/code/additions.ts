import { UsageError } from '../../errors.js';
import type { ClassResolver } from '../../protocol/class-resolver.js';
import { accumulatorKind } from '../../protocol/shipped-graph.js';
import { type Accumulation, checkAddend, type Merge, requireTotal } from '../../shipping/accumulation.js';
import { copyValue } from '../../storage/codec/copy.js';

/** One task's additions to one accumulator. It starts from the first of them, so the initial value counts once. */
export class Additions {
  /** The merged additions, if any, are the last. */
  readonly additions: unknown[] = [];
  #merging = false;
  #nests: boolean | undefined;
  readonly #kind: string;
  readonly #how: Accumulation;
  readonly #classes: ClassResolver;

  constructor(kind: string, how: Accumulation, classes: ClassResolver) {
    this.#kind = kind;
    this.#how = how;
    this.#classes = classes;
  }

  add(addition: unknown): void {
    const { additions } = this;
    const how = this.#how;
    if (!how) {
      checkAddend(addition, this.#kind);
      additions[0] = additions.length === 0 ? addition : (additions[0] as number) + (addition as number);
      return;
    }
    // A copy, as the user's function may change or keep what it is given.
    const copy = this.#copy(addition);
    if (typeof how === 'function') {
      const mergeable = this.#standsForTotal(addition, how);
      additions.push(mergeable && this.#merging ? how(additions.pop(), copy) : copy);
      this.#merging = mergeable;
    } else if (how.by === 'list') additions.push(copy);
    else additions[0] = requireTotal('add', how.add(additions.length > 0 ? additions[0] : this.#copy(how.zero), copy));
  }

  /**
   * An addition cannot stand in for a total if it is of another kind, such as a word for a Set, or if `merge` makes it
   * a member, as `[...list, pair]` does. The driver then merges each by itself.
   */
  #standsForTotal(addition: unknown, merge: Merge): boolean {
    if (accumulatorKind(addition) !== this.#kind) return false;
    if (!Array.isArray(addition) && !(addition instanceof Set)) return true;
    if (this.#nests === undefined) {
      const probe = this.#copy(addition);
      const merged = merge(this.#copy(addition), probe);
      this.#nests = (Array.isArray(merged) || merged instanceof Set) && [...merged].includes(probe);
    }
    return !this.#nests;
  }

  #copy(value: unknown): unknown {
    return copyValue(value, this.#classes);
  }
}

/** An accumulator as a task sees it. */
export class TaskAccumulator {
  readonly add: (addition: unknown) => void;

  constructor(additions: () => Additions | undefined) {
    this.add = (addition) => additions()?.add(addition);
  }

  get value(): never {
    throw new UsageError(
      "An accumulator's value can be read only on the driver, after the action. To give tasks a value, capture or broadcast it.",
    );
  }
}
