import type { SerializedClosure } from '../serialized-closure.js';

/** A value that is sent to each container once, and shared by its tasks. */
export interface Broadcast<T> {
  /** In a task, the value as it was when it was broadcast. It is read-only there. */
  readonly value: T;
}

/** @internal */
export class DriverBroadcast<T> implements Broadcast<T> {
  readonly #closure: SerializedClosure;

  constructor(
    readonly value: T,
    closure: SerializedClosure,
  ) {
    this.#closure = closure;
    Object.freeze(this);
  }

  static closureOf(broadcast: DriverBroadcast<unknown>): SerializedClosure {
    return broadcast.#closure;
  }
}
