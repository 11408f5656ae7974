/** Growing a little further than asked spares a new array for each page that is slightly larger. */
const roomFor = (count: number): number => count + (count >> 3);

/**
 * The arrays that one column decodes its pages into. Each page is used up before the next is decoded, and fresh
 * memory for every page would cost more in page faults and collections than the decoding does.
 */
export class Scratch {
  #indexes = new Int32Array(0);
  #floats = new Float64Array(0);
  /** Nulls keep it one kind of array, whose numbers are boxed once and not at each look-up. */
  #values: unknown[] = [null];

  indexes(count: number): Int32Array {
    if (this.#indexes.length < count) this.#indexes = new Int32Array(roomFor(count));
    return this.#indexes.subarray(0, count);
  }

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
