import { compareKeys, RANK, rankOf } from './key-order.js';

/** Below this, clearing a radix pass's counts costs more than comparing. */
const MIN_RADIX_ROWS = 96;
const MAX_INSERTION_ROWS = 12;
const MAX_TUPLE_WIDTH = 4;

const double = new Float64Array(1);
const int64 = new BigInt64Array(double.buffer);
const numberWords = new Uint32Array(double.buffer);

/** Part of the order whose keys agree up to `depth`: in characters for strings, in words for numbers. */
type Range = [from: number, to: number, depth: number];
type KeyAt = (row: number) => unknown;
type RadixType = 'string' | 'number' | 'bigint';

/**
 * The indexes of the keys in their natural order; equal keys keep theirs. Strings, numbers, 64-bit BigInts, Dates and
 * tuples of those are sorted 32 bits at a time by radix, and only short runs and other kinds of key meet a comparator.
 */
export function sortOrder(keys: readonly unknown[], ascending: boolean): Int32Array {
  const type = radixTypeOf(keys);
  if (type || keys.length < MIN_RADIX_ROWS) return sorterOf(keys, ascending).sort(type);
  const ranks = new Uint8Array(keys.length);
  for (let row = 0; row < keys.length; row++) ranks[row] = rankOf(keys[row]);
  const [rank] = ranks;
  if (ranks.some((other) => other !== rank)) return sortByRanks(keys, ranks, ascending);
  if (rank === RANK.date || rank === RANK.boolean) return sortOrder(keys.map(Number), ascending);
  if (rank === RANK.null || rank === RANK.undefined) return new Int32Array(keys.length).map((_, row) => row);
  return areShortTuples(keys) ? sortByMembers(keys, ascending) : sorterOf(keys, ascending).sort();
}

/** The same for strings that are made each time they are asked for. They then die young, and cost no collection. */
export function sortOrderOfStrings(count: number, keyAt: KeyAt, ascending: boolean): Int32Array {
  return new KeySorter(count, keyAt, ascending).sort('string');
}

const sorterOf = (keys: readonly unknown[], ascending: boolean): KeySorter =>
  new KeySorter(keys.length, (row) => keys[row], ascending);

function radixTypeOf(keys: readonly unknown[]): RadixType | undefined {
  const type = typeof keys[0];
  if (type === 'string' || type === 'number') return keys.every((key) => typeof key === type) ? type : undefined;
  return keys.every((key) => typeof key === 'bigint' && BigInt.asIntN(64, key) === key) ? 'bigint' : undefined;
}

/** Keys of several kinds, as where some are null: each kind is sorted by itself. */
function sortByRanks(keys: readonly unknown[], ranks: Uint8Array, ascending: boolean): Int32Array {
  const order = new Int32Array(keys.length);
  let filled = 0;
  for (const rank of [...new Set(ranks)].sort((a, b) => (ascending ? a - b : b - a))) {
    const rows: number[] = [];
    for (let row = 0; row < ranks.length; row++) if (ranks[row] === rank) rows.push(row);
    const within = sortOrder(
      rows.map((row) => keys[row]),
      ascending,
    );
    for (let at = 0; at < within.length; at++) order[filled++] = rows[within[at]];
  }
  return order;
}

function areShortTuples(keys: readonly unknown[]): keys is readonly unknown[][] {
  const width = Array.isArray(keys[0]) ? keys[0].length : 0;
  const isSortable = (member: unknown) =>
    typeof member === 'object'
      ? member === null || member instanceof Date
      : typeof member !== 'function' && typeof member !== 'symbol';
  return (
    width > 0 &&
    width <= MAX_TUPLE_WIDTH &&
    keys.every((key) => Array.isArray(key) && key.length === width && key.every(isSortable))
  );
}

/** From the last member to the first: each pass is stable, so it keeps the order of those before it among its ties. */
function sortByMembers(keys: readonly unknown[][], ascending: boolean): Int32Array {
  let order = Int32Array.from(keys.keys());
  for (let member = keys[0].length - 1; member >= 0; member--) {
    const [earlier, members] = [order, keys.map((key) => key[member])];
    const inOrder: unknown[] = [];
    for (let at = 0; at < earlier.length; at++) inOrder.push(members[earlier[at]]);
    order = sortOrder(inOrder, ascending).map((at) => earlier[at]);
  }
  return order;
}

/** The characters from `start` on that fit 32 bits. One that is too wide counts as the highest, and so does all after it. */
function nextTextWord(key: string, start: number, bits: number): number {
  const highest = (1 << bits) - 1;
  let word = 0;
  let unit = 0;
  for (let at = start; at < start + 32 / bits; at++) {
    if (unit <= highest) unit = at < key.length ? key.charCodeAt(at) : 0;
    word = (word << bits) | Math.min(unit, highest);
  }
  return word;
}

class KeySorter {
  readonly #order: Int32Array;
  readonly #words: Uint32Array;
  /** By row: the 32 bits after its word. They settle most ties without a look at the keys, which lie scattered. */
  readonly #nextWords: Uint32Array;
  readonly #spareOrder: Int32Array;
  readonly #spareWords: Uint32Array;
  readonly #counts = new Int32Array(2048);
  readonly #keyAt: KeyAt;
  readonly #ascending: boolean;

  constructor(count: number, keyAt: KeyAt, ascending: boolean) {
    this.#keyAt = keyAt;
    this.#ascending = ascending;
    this.#order = new Int32Array(count);
    this.#words = new Uint32Array(count);
    this.#nextWords = new Uint32Array(count);
    this.#spareOrder = new Int32Array(count);
    this.#spareWords = new Uint32Array(count);
    for (let i = 0; i < count; i++) this.#order[i] = i;
  }

  /** By comparing, unless every key is of the given type. */
  sort(type?: RadixType): Int32Array {
    const ranges: Range[] = [[0, this.#order.length, 0]];
    for (let range = ranges.pop(); range; range = ranges.pop()) {
      const [from, to, depth] = range;
      const read = type && to - from >= MIN_RADIX_ROWS ? this.#read(type, range) : 0;
      if (read === 0) this.#compare(from, to);
      else {
        this.#radix(from, to);
        this.#findTies(from, to, depth + read, ranges);
      }
    }
    return this.#order;
  }

  /** Fills the words, and says how much of the keys they hold: nothing once every key has ended. */
  #read(type: RadixType, range: Range): number {
    if (type === 'string') return this.#readText(range);
    if (range[2] === numberWords.length) return 0;
    if (type === 'number') this.#readNumbers(range);
    else this.#readBigInts(range);
    return 1;
  }

  #readText([from, to, depth]: Range, bits = 8): number {
    const width = 32 / bits;
    let longest = 0;
    for (let i = from; i < to; i++) {
      const key = this.#keyAt(this.#order[i]) as string;
      let word = 0;
      for (let at = depth; at < depth + width; at++) {
        const unit = at < key.length ? key.charCodeAt(at) : 0;
        if (unit >>> bits !== 0) return this.#readText([from, to, depth], 16);
        word = (word << bits) | unit;
      }
      this.#words[i] = this.#ascending ? word : ~word;
      const next = nextTextWord(key, depth + width, bits);
      this.#nextWords[this.#order[i]] = this.#ascending ? next : ~next;
      longest = Math.max(longest, key.length);
    }
    return longest > depth ? width : 0;
  }

  #readNumbers([from, to, depth]: Range): void {
    for (let i = from; i < to; i++) {
      const key = this.#keyAt(this.#order[i]) as number;
      double[0] = key + 0;
      // Flipping the sign bit, and every bit of a negative number, makes the bits order as the values do.
      const flip = key < 0 ? -1 : depth === 0 ? 1 << 31 : 0;
      const word = Number.isNaN(key) ? -1 : numberWords[1 - depth] ^ flip;
      this.#words[i] = this.#ascending ? word : ~word;
      const next = depth > 0 || Number.isNaN(key) ? 0 : numberWords[0] ^ (key < 0 ? -1 : 0);
      this.#nextWords[this.#order[i]] = this.#ascending ? next : ~next;
    }
  }

  #readBigInts([from, to, depth]: Range): void {
    const reverse = this.#ascending ? 0 : -1;
    for (let i = from; i < to; i++) {
      int64[0] = this.#keyAt(this.#order[i]) as bigint;
      this.#words[i] = (depth === 0 ? numberWords[1] ^ (1 << 31) : numberWords[0]) ^ reverse;
      this.#nextWords[this.#order[i]] = numberWords[0] ^ reverse;
    }
  }

  #radix(from: number, to: number): void {
    const [order, words, counts] = [this.#order, this.#words, this.#counts];
    const [spareOrder, spareWords] = [this.#spareOrder, this.#spareWords];
    for (let shift = 0; shift < 32; shift += 11) {
      counts.fill(0);
      for (let i = from; i < to; i++) counts[(words[i] >>> shift) & 2047]++;
      if (counts[(words[from] >>> shift) & 2047] === to - from) continue;
      for (let digit = 0, start = from; digit < 2048; digit++) {
        const count = counts[digit];
        counts[digit] = start;
        start += count;
      }
      for (let i = from; i < to; i++) {
        const at = counts[(words[i] >>> shift) & 2047]++;
        spareWords[at] = words[i];
        spareOrder[at] = order[i];
      }
      words.set(spareWords.subarray(from, to), from);
      order.set(spareOrder.subarray(from, to), from);
    }
  }

  #findTies(from: number, to: number, depth: number, ranges: Range[]): void {
    for (let start = from, end = from + 1; start < to; start = end++) {
      while (end < to && this.#words[end] === this.#words[start]) end++;
      if (end - start >= MIN_RADIX_ROWS) ranges.push([start, end, depth]);
      else if (end - start > 1) this.#breakTie(start, end);
    }
  }

  /** An insertion sort by the next word, and then by the keys themselves where that is equal too. */
  #breakTie(from: number, to: number): void {
    const [order, words] = [this.#order, this.#words];
    for (let i = from; i < to; i++) words[i] = this.#nextWords[order[i]];
    for (let i = from + 1; i < to; i++) {
      const row = order[i];
      const word = words[i];
      let at = i;
      for (; at > from && words[at - 1] > word; at--) {
        words[at] = words[at - 1];
        order[at] = order[at - 1];
      }
      words[at] = word;
      order[at] = row;
    }
    for (let start = from, end = from + 1; start < to; start = end++) {
      while (end < to && words[end] === words[start]) end++;
      if (end - start > 1) this.#compare(start, end);
    }
  }

  #compare(from: number, to: number): void {
    const [order, sign] = [this.#order, this.#ascending ? 1 : -1];
    const keys: unknown[] = [];
    for (let i = from; i < to; i++) keys.push(this.#keyAt(order[i]));
    if (keys.length > MAX_INSERTION_ROWS) {
      const rows = order.slice(from, to);
      const places = keys.map((_, place) => place).sort((a, b) => sign * compareKeys(keys[a], keys[b]));
      for (let at = 0; at < places.length; at++) order[from + at] = rows[places[at]];
      return;
    }
    for (let i = 1; i < keys.length; i++) {
      const key = keys[i];
      const row = order[from + i];
      let at = i;
      for (; at > 0 && sign * compareKeys(keys[at - 1], key) > 0; at--) {
        keys[at] = keys[at - 1];
        order[from + at] = order[from + at - 1];
      }
      keys[at] = key;
      order[from + at] = row;
    }
  }
}
