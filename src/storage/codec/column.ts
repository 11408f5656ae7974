import { type Leaf, packColumn } from './batch.js';
import { detachString } from './copy.js';
import type { Freezer } from './portable.js';
import type { Shape } from './shape.js';

/** Small enough for V8 to keep on its own heap, which makes a tiny task cheap. */
const FIRST_CAPACITY = 7;

/** The growing store of one place in a shape. Generated code reads and writes `data` by index. */
export class Column {
  data: Int32Array | Float64Array | unknown[];
  capacity = FIRST_CAPACITY;
  readonly children: readonly Column[];

  constructor(readonly shape: Shape) {
    this.data = allocate(shape, FIRST_CAPACITY);
    this.children = shape.items.map((item) => new Column(item));
  }

  /** Makes room for `count` values. A list's elements are reserved apart. */
  reserve(count: number): void {
    if (count > this.capacity) this.#resize(Math.max(count, this.capacity * (this.capacity < 4096 ? 8 : 2)));
  }

  #resize(capacity: number): void {
    this.capacity = capacity;
    if (!Array.isArray(this.data)) {
      const larger = allocate(this.shape, capacity) as Int32Array;
      larger.set(this.data);
      this.data = larger;
    }
    if (this.shape.kind !== 'list') for (const child of this.children) child.#resize(capacity);
  }

  /** Itself and all below it, depth first. */
  flatten(): Column[] {
    return [this, ...this.children.flatMap((child) => child.flatten())];
  }

  clear(): void {
    if (Array.isArray(this.data)) this.data = [];
    for (const child of this.children) child.clear();
  }

  detachStrings(): void {
    if (this.shape.kind === 'string') this.data = (this.data as string[]).map(detachString);
    for (const child of this.children) child.detachStrings();
  }

  /** Adds the leaves for the first `count` values, or for those at `rows`. */
  seal(count: number, rows: Int32Array | undefined, freezer: Freezer, leaves: Leaf[]): void {
    switch (this.shape.kind) {
      case 'none':
        return;
      case 'int':
      case 'boolean':
        leaves.push(rows ? gatherInts(this.data as Int32Array, rows) : (this.data as Int32Array).slice(0, count));
        return;
      case 'float':
      case 'date':
        leaves.push(rows ? gatherFloats(this.data as Float64Array, rows) : (this.data as Float64Array).slice(0, count));
        return;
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
      default:
        for (const child of this.children) child.seal(count, rows, freezer, leaves);
    }
  }
}

function allocate(shape: Shape, capacity: number): Column['data'] {
  if (shape.kind === 'float' || shape.kind === 'date') return new Float64Array(capacity);
  const holdsInts = shape.kind === 'int' || shape.kind === 'boolean' || shape.kind === 'list';
  return holdsInts ? new Int32Array(capacity + 1) : [];
}

// One function for each kind of array, so that each loop sees only its own.
function gatherInts(data: Int32Array, rows: Int32Array): Int32Array {
  const picked = new Int32Array(rows.length);
  for (let i = 0; i < rows.length; i++) picked[i] = data[rows[i]];
  return picked;
}

function gatherFloats(data: Float64Array, rows: Int32Array): Float64Array {
  const picked = new Float64Array(rows.length);
  for (let i = 0; i < rows.length; i++) picked[i] = data[rows[i]];
  return picked;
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
