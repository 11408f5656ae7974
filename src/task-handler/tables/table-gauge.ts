import { Meter, SCALAR_BYTES } from '../../storage/codec/meter.js';

export type Merge = (combined: unknown, value: unknown) => unknown;

/** A value's place in the table, if it is a number. */
const ENTRY_BYTES = 8 + SCALAR_BYTES;
const MAX_MERGES_BETWEEN_PROBES = 64;

/**
 * The size of a table of totals, which the user's function changes in place. A total is measured when it is made, and
 * all are measured again whenever merges may have filled the table. A merge may add as much as the value that it is
 * given, and so that is measured too. What the function makes up itself is found by measuring a total before and after
 * a merge now and then, and the whole table each time that the merges have doubled.
 */
export class TableGauge {
  /** Merges of a total that is not a number, until one goes through `probe`. */
  untilProbe = 1;
  /** What the totals took when they were last measured, beyond `ENTRY_BYTES` each. */
  #measured = 0;
  /** What merges may have added since. */
  #incoming = new Meter();
  #merges = 0;
  #mergesWhenMeasured = 0;
  #probeGap = 1;
  readonly #totals = new Meter();
  readonly #values: unknown[];
  readonly #budget: number;

  constructor(values: unknown[], budget: number) {
    this.#values = values;
    this.#budget = budget;
  }

  get bytes(): number {
    return this.#values.length * ENTRY_BYTES + this.#measured;
  }

  get bytesAtMost(): number {
    return this.bytes + this.#incoming.bytes;
  }

  /** For a new total. Gives what to keep. */
  made(total: unknown): unknown {
    const before = this.#totals.bytes;
    this.#totals.forgetShared();
    const kept = this.#totals.keep(total);
    this.#measured += this.#totals.bytes - before - SCALAR_BYTES;
    return kept;
  }

  /** For a value that is about to be merged. Gives what to merge. */
  given(value: unknown): unknown {
    if (typeof value !== 'number') return this.#incoming.keep(value);
    this.#incoming.bytes += ENTRY_BYTES;
    return value;
  }

  /** Merges, and takes it that each merge since the last probe grew its total as much. */
  probe(total: unknown, value: unknown, merge: Merge): unknown {
    const [before, given, after] = [new Meter(), this.#incoming.bytes, new Meter()];
    before.keep(total);
    const merged = after.keep(merge(total, this.given(value)));
    const madeUp = after.bytes - before.bytes - (this.#incoming.bytes - given);
    this.#incoming.bytes += Math.max(0, madeUp) * this.#probeGap;
    this.#merges += this.#probeGap;
    // Measuring a large total must not cost more than the merges between two probes.
    this.#probeGap = Math.max(Math.min(2 * this.#probeGap, MAX_MERGES_BETWEEN_PROBES), after.bytes >>> 5);
    this.untilProbe = this.#probeGap;
    return merged;
  }

  isFull(keyBytes: number): boolean {
    // An eighth of the budget must have come in, or a table that is nearly full would be measured at every look.
    const mayBeFull = keyBytes + this.bytesAtMost > this.#budget && this.#incoming.bytes > this.#budget / 8;
    if (mayBeFull || this.#merges > 2 * this.#mergesWhenMeasured + this.#values.length) this.#measure();
    return keyBytes + this.bytes > this.#budget;
  }

  noteEmptied(): void {
    this.#measured = this.#merges = this.#mergesWhenMeasured = 0;
    this.#incoming = new Meter();
  }

  #measure(): void {
    const values = this.#values;
    this.#measured = 0;
    for (let id = 0; id < values.length && this.#measured <= this.#budget; id++) values[id] = this.made(values[id]);
    this.#incoming = new Meter();
    this.#mergesWhenMeasured = this.#merges;
  }
}
