/** Growing a little further than asked spares a new array for each dictionary that is slightly larger. */
const roomFor = (count: number): number => count + (count >> 3);

/**
 * The arrays that one column decodes its dictionaries into. Each is used up before the next is decoded, and fresh
 * memory for every one would cost more in page faults and collections than the decoding does.
 */
export class Scratch {
  #floats = new Float64Array(0);
  /** Nulls keep it one kind of array, whose numbers are boxed once and not at each look-up. */
  #values: unknown[] = [null];

  floats(count: number): Float64Array {
    if (this.#floats.length < count) this.#floats = new Float64Array(roomFor(count));
    return this.#floats.subarray(0, count);
  }

  /** It may be longer than `count`. */
  values(count: number): unknown[] {
    if (this.#values.length < count) this.#values = new Array(roomFor(count)).fill(null);
    return this.#values;
  }
}
