import { UsageError } from '../../errors.js';
import type { ClassResolver } from '../../protocol/class-resolver.js';
import { accumulatorKind } from '../../protocol/shipped-graph.js';
import { checkAddend } from '../../shipping/check-addend.js';
import { copyValue } from '../../storage/codec/copy.js';

export type Merge = (total: unknown, addition: unknown) => unknown;

/** One task's additions to one accumulator. It starts from the first of them, so the initial value counts once. */
export class Additions {
  /** The merged additions, if any, are the last. */
  readonly additions: unknown[] = [];
  #merging = false;
  readonly #kind: string;
  readonly #merge: Merge | undefined;
  readonly #classes: ClassResolver;

  constructor(kind: string, merge: Merge | undefined, classes: ClassResolver) {
    this.#kind = kind;
    this.#merge = merge;
    this.#classes = classes;
  }

  add(addition: unknown): void {
    const { additions } = this;
    const merge = this.#merge;
    if (!merge) {
      checkAddend(addition, this.#kind);
      additions[0] = additions.length === 0 ? addition : (additions[0] as number) + (addition as number);
      return;
    }
    // A copy, as `merge` may change or keep what it is given.
    const copy = copyValue(addition, this.#classes);
    // An addition of another kind than the total, such as a word for a Set, cannot stand in for one: the driver merges it.
    const mergeable = accumulatorKind(addition) === this.#kind;
    additions.push(mergeable && this.#merging ? merge(additions.pop(), copy) : copy);
    this.#merging = mergeable;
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
