import { UsageError } from '../../../errors.js';
import { accumulatorKind } from '../../../protocol/shipped-graph.js';
import { type Accumulation, checkAddend, type Merge, requireTotal } from '../../../shipping/accumulation.js';
import { checkOptions, type Rule } from '../../../validation.js';
import { isRecord } from '../../../values/records.js';
import { kindOf } from '../../../values/value-kinds.js';

/** A total that tasks add to and the driver reads. */
export interface Accumulator<T, A = T> {
  /** The initial value merged with every addition so far. Only the driver can read it. */
  readonly value: T;
  /** Adds to the total. A task's additions count once, however often it was retried or raced. */
  add(addition: A): void;
}

/** How an accumulator with a total of type `T` takes additions of type `A`. Both may change the total in place. */
export interface AccumulatorFunctions<T, A> {
  /** Gives the total with one more addition. */
  add: (total: T, addition: A) => T;
  /** Gives the sum of two totals. */
  merge: (a: T, b: T) => T;
}

/** @internal Lets `foreach(total.add)` work. */
export const accumulatorOfAdd = new WeakMap<object, object>();

const FUNCTION: Rule = ['a function', (value) => typeof value === 'function'];

/** @internal Checks the arguments of `sc.accumulator`. */
export function accumulationOf(zero: unknown, how: unknown): Accumulation {
  if (typeof how === 'function') return how as Merge;
  if (how === undefined) {
    if (typeof zero === 'number' || typeof zero === 'bigint') return undefined;
    throw new UsageError(
      `An accumulator that starts from ${kindOf(zero)} needs a merge function, as in accumulator([], (a, b) => a.concat(b)). ` +
        'For a list, use sc.collectionAccumulator().',
    );
  }
  const rules = { add: FUNCTION, merge: FUNCTION };
  const { add, merge } = isRecord(how) ? checkOptions<{ add?: Merge; merge?: Merge }>('accumulator', how, rules) : {};
  if (add && merge) return { by: 'functions', zero, add, merge };
  throw new UsageError(
    `The second argument of accumulator must be a merge function, or both of { add, merge }, not ${kindOf(how)}.`,
  );
}

/** @internal */
export class DriverAccumulator implements Accumulator<unknown> {
  readonly kind: string;
  readonly how: Accumulation;
  #value: unknown;

  constructor(
    readonly id: number,
    freshZero: () => unknown,
    how: Accumulation,
  ) {
    this.#value = freshZero();
    this.kind = accumulatorKind(this.#value);
    this.how = typeof how === 'object' && how.by === 'functions' ? { ...how, zero: freshZero() } : how;
    accumulatorOfAdd.set(this.add, this);
  }

  get value(): unknown {
    return this.#value;
  }

  readonly add = (addition: unknown): void => {
    const { how } = this;
    if (!how) {
      checkAddend(addition, this.kind);
      this.#value = (this.#value as number) + (addition as number);
    } else if (typeof how === 'function') this.#value = how(this.#value, addition);
    else if (how.by === 'list') (this.#value as unknown[]).push(addition);
    else this.#value = requireTotal('add', how.add(this.#value, addition));
  };

  /** Takes one of the `additions` that a task has gathered. */
  takeFromTask(update: unknown): void {
    const { how } = this;
    if (typeof how === 'object' && how.by === 'functions')
      this.#value = requireTotal('merge', how.merge(this.#value, update));
    else this.add(update);
  }

  [Symbol.for('nodejs.util.inspect.custom')](): object {
    return { value: this.#value };
  }
}
