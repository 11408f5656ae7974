import type { Fields } from '../../values/records.js';
import { type Leaf, packColumn } from './batch.js';
import { detachString } from './copy.js';
import { Meter } from './meter.js';
import type { Freezer } from './portable.js';
import { isOptional, MAX_VARIANTS, type Shape, VARIANT_BITS } from './shape.js';

/** Small enough for V8 to keep on its own heap, which makes a tiny task cheap. */
const FIRST_CAPACITY = 7;
const MAX_UNION_VALUES = 2 ** (32 - VARIANT_BITS);

/** What `match` finds for a member that the object does not have. */
export const MISSING = Symbol('missing');

/** The growing store of one place in a shape. Generated code reads and writes `data` by index. */
export class Column {
  data: Int32Array | Float64Array | BigInt64Array | unknown[];
  capacity = FIRST_CAPACITY;
  /** Of a union's variant: the values that it holds. */
  count = 0;
  readonly children: readonly Column[];
  readonly #optional: readonly boolean[];

  constructor(readonly shape: Shape) {
    this.data = allocate(shape, FIRST_CAPACITY);
    this.children = shape.items.map((item) => new Column(item));
    this.#optional = shape.items.map(isOptional);
  }

  /** Whether the record has an object's keys in their order, but for optional ones. Leaves its members in `data`. */
  match(record: Fields): boolean {
    const { keys } = this.shape;
    const members = this.data as unknown[];
    const optional = this.#optional;
    let at = 0;
    for (const key in record) {
      for (; at < keys.length && keys[at] !== key && optional[at]; at++) members[at] = MISSING;
      if (at === keys.length || keys[at] !== key) return false;
      members[at++] = record[key];
    }
    for (; at < keys.length && optional[at]; at++) members[at] = MISSING;
    return at === keys.length;
  }

  /** Makes room for `count` values. A list's elements and a union's variants are reserved apart. */
  reserve(count: number): void {
    if (count > this.capacity) this.#resize(Math.max(count, this.capacity * (this.capacity < 4096 ? 8 : 2)));
  }

  #resize(capacity: number): void {
    if (this.shape.kind === 'union' && capacity > MAX_UNION_VALUES) throw new RangeError('A column is too long.');
    this.capacity = capacity;
    if (!Array.isArray(this.data)) {
      const larger = allocate(this.shape, capacity) as Int32Array;
      larger.set(this.data as Int32Array);
      this.data = larger;
    }
    if (this.shape.ownLeaves === 0) for (const child of this.children) child.#resize(capacity);
  }

  /** Itself and all below it, depth first. */
  flatten(): Column[] {
    return [this, ...this.children.flatMap((child) => child.flatten())];
  }

  clear(): void {
    this.count = 0;
    if (Array.isArray(this.data)) this.data = [];
    for (const child of this.children) child.clear();
  }

  detachStrings(): void {
    if (this.shape.kind === 'string') this.data = (this.data as string[]).map(detachString);
    else if (this.shape.kind === 'any') new Meter().keep(this.data);
    else if (this.shape.kind === 'object') this.data = [];
    for (const child of this.children) child.detachStrings();
  }

  /** Adds the leaves for the first `count` values, or for those at `rows`. */
  seal(count: number, rows: Int32Array | undefined, freezer: Freezer, leaves: Leaf[]): void {
    switch (this.shape.kind) {
      case 'int':
      case 'boolean':
        leaves.push(rows ? gatherInts(this.data as Int32Array, rows) : (this.data as Int32Array).slice(0, count));
        return;
      case 'float':
      case 'date':
        leaves.push(rows ? gatherFloats(this.data as Float64Array, rows) : (this.data as Float64Array).slice(0, count));
        return;
      case 'bigint': {
        const all = this.data as BigInt64Array;
        leaves.push(rows ? gatherBigInts(all, rows) : all.slice(0, count));
        return;
      }
      case 'string':
        sealStrings(gatherValues(this.data as string[], count, rows), leaves);
        return;
      case 'any':
        leaves.push(packColumn(gatherValues(this.data as unknown[], count, rows), freezer.tagged));
        return;
      case 'list': {
        const all = this.data as Int32Array;
        const [offsets, elements] = rows ? gatherLists(all, rows) : [all.slice(0, count + 1)];
        leaves.push(offsets);
        this.children[0].seal(offsets[count], elements, freezer, leaves);
        return;
      }
      case 'union': {
        const slots = rows ? gatherInts(this.data as Int32Array, rows) : (this.data as Int32Array).slice(0, count);
        leaves.push(slots);
        for (const [variant, child] of this.children.entries()) {
          if (child.shape.leaves === 0) continue;
          const positions = rows && renumber(slots, variant);
          child.seal(positions?.length ?? child.count, positions, freezer, leaves);
        }
        return;
      }
      default:
        for (const child of this.children) child.seal(count, rows, freezer, leaves);
    }
  }
}

function allocate(shape: Shape, capacity: number): Column['data'] {
  if (shape.kind === 'float' || shape.kind === 'date') return new Float64Array(capacity);
  if (shape.kind === 'bigint') return new BigInt64Array(capacity);
  const holdsInts = ['int', 'boolean', 'list', 'union'].includes(shape.kind);
  return holdsInts ? new Int32Array(capacity + 1) : [];
}

// One function for each kind of array, so that each loop sees only its own.
export function gatherInts(data: Int32Array, rows: Int32Array): Int32Array {
  const picked = new Int32Array(rows.length);
  for (let i = 0; i < rows.length; i++) picked[i] = data[rows[i]];
  return picked;
}

function gatherFloats(data: Float64Array, rows: Int32Array): Float64Array {
  const picked = new Float64Array(rows.length);
  for (let i = 0; i < rows.length; i++) picked[i] = data[rows[i]];
  return picked;
}

function gatherBigInts(data: BigInt64Array, rows: Int32Array): BigInt64Array {
  const picked = new BigInt64Array(rows.length);
  for (let i = 0; i < rows.length; i++) picked[i] = data[rows[i]];
  return picked;
}

/** Numbers one variant's slots from 0, and gives the positions that they had. */
function renumber(slots: Int32Array, variant: number): Int32Array {
  const positions = new Int32Array(slots.length);
  let count = 0;
  for (let i = 0; i < slots.length; i++) {
    if ((slots[i] & (MAX_VARIANTS - 1)) !== variant) continue;
    positions[count] = slots[i] >>> VARIANT_BITS;
    slots[i] = (count++ << VARIANT_BITS) | variant;
  }
  return positions.subarray(0, count);
}

function gatherValues<T>(data: T[], count: number, rows: Int32Array | undefined): T[] {
  if (!rows) return data.length === count ? data : data.slice(0, count);
  const picked = new Array<T>(rows.length);
  for (let i = 0; i < rows.length; i++) picked[i] = data[rows[i]];
  return picked;
}

/** The chosen lists' own offsets, and the indexes of their elements. */
function gatherLists(all: Int32Array, rows: Int32Array): [Int32Array, Int32Array] {
  const offsets = new Int32Array(rows.length + 1);
  for (let i = 0; i < rows.length; i++) offsets[i + 1] = offsets[i] + all[rows[i] + 1] - all[rows[i]];
  const elements = new Int32Array(offsets[rows.length]);
  for (let i = 0, next = 0; i < rows.length; i++) {
    for (let element = all[rows[i]]; element < all[rows[i] + 1]; element++) elements[next++] = element;
  }
  return [offsets, elements];
}

function offsetsOf(strings: string[]): Int32Array {
  const offsets = new Int32Array(strings.length + 1);
  for (let i = 0; i < strings.length; i++) offsets[i + 1] = offsets[i] + strings[i].length;
  return offsets;
}

function sealStrings(strings: string[], leaves: Leaf[]): void {
  // Joining copies, unless there is only one to join.
  const text = strings.length === 1 ? detachString(strings[0]) : strings.join('');
  leaves.push(offsetsOf(strings), text);
}
