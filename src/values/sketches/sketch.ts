/** A small stand-in for many values. Its `State` is plain data, so it can be shuffled, spilled and checkpointed. */
export interface Sketch<State = unknown> {
  empty(): State;
  /** This and `merge` may change their arguments. */
  add(state: State, value: unknown): State;
  /** `later` is of values that came after those of `state`. */
  merge(state: State, later: State): State;
  read(state: State): unknown;
}
