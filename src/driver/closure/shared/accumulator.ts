import { UsageError } from '../../../errors.js';
import { accumulatorKind } from '../../../protocol/shipped-graph.js';
import { checkAddend } from '../../../shipping/check-addend.js';
import { kindOf } from '../../../values/value-kinds.js';

/** A total that tasks add to and the driver reads. */
export interface Accumulator<T> {
  /** The initial value merged with every addition so far. Only the driver can read it. */
  readonly value: T;
  /** Adds to the total. A task's additions count once, however often it was retried or raced. */
  add(addition: T): void;
}

/** @internal Lets `foreach(total.add)` work. */
export const accumulatorOfAdd = new WeakMap<object, object>();

/** @internal */
export class DriverAccumulator<T> implements Accumulator<T> {
  readonly kind: string;
  #value: T;

  constructor(
    readonly id: number,
    zero: T,
    readonly merge: ((total: T, addition: T) => T) | undefined,
  ) {
    if (merge !== undefined && typeof merge !== 'function') {
      throw new UsageError(`The second argument of accumulator must be a merge function, not ${kindOf(merge)}.`);
    }
    if (!merge && typeof zero !== 'number' && typeof zero !== 'bigint') {
      throw new UsageError(
        `An accumulator that starts from ${kindOf(zero)} needs a merge function, as in accumulator([], (a, b) => a.concat(b)).`,
      );
    }
    this.kind = accumulatorKind(zero);
    this.#value = zero;
    accumulatorOfAdd.set(this.add, this);
  }

  get value(): T {
    return this.#value;
  }

  readonly add = (addition: T): void => {
    if (!this.merge) checkAddend(addition, this.kind);
    this.#value = this.merge
      ? this.merge(this.#value, addition)
      : (((this.#value as number) + (addition as number)) as T);
  };

  [Symbol.for('nodejs.util.inspect.custom')](): object {
    return { value: this.#value };
  }
}
