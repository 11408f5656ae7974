import { CorruptDataError, SerializationError } from '../../errors.js';
import type { ClassResolver } from '../../protocol/class-resolver.js';

/** `none` is the shape of no values at all, and `any` of values that fit no column. */
type LeafKind = 'none' | 'int' | 'float' | 'boolean' | 'string' | 'date' | 'any';

/** How rows are laid out in columns. Equal shapes are usually the same object. */
export interface Shape {
  readonly kind: LeafKind | 'tuple' | 'list' | 'object' | 'vector';
  /** A tuple's or an object's members; a list's one element shape. */
  readonly items: readonly Shape[];
  readonly keys: readonly string[];
  /** Of an object that is an instance. */
  readonly classId?: string;
  /** JSON, as it is stored in frames. */
  readonly signature: string;
  /** Short, and never given to a different shape. */
  readonly id: number;
  readonly columns: number;
  /** The numbers in each `vector`. */
  readonly width?: number;
}

// Past these, generated code would be larger than it is quick.
const MAX_TUPLE_LENGTH = 16;
const MAX_COLUMNS = 200;
const MAX_DEPTH = 6;
/** Listing an array's properties makes a string for each element. */
const MAX_LISTED_ELEMENTS = 65_536;
const MAX_KNOWN_SHAPES = 4096;

const known = new Map<string, Shape>();
let nextId = 0;

function leaf(kind: LeafKind): Shape {
  return { kind, items: [], keys: [], signature: `"${kind}"`, id: nextId++, columns: 1 };
}

export const NONE = leaf('none');
export const INT = leaf('int');
export const FLOAT = leaf('float');
export const STRING = leaf('string');
export const ANY = leaf('any');
const BOOLEAN = leaf('boolean');
export const DATE = leaf('date');
const LEAVES = [NONE, INT, FLOAT, STRING, ANY, BOOLEAN, DATE];

export function nested(
  kind: 'tuple' | 'list' | 'object',
  items: readonly Shape[],
  keys: readonly string[] = [],
  classId?: string,
): Shape {
  const ofClass = classId === undefined ? '' : `,${JSON.stringify(classId)}`;
  const signature = `["${kind}",[${items.map((item) => item.signature)}],${JSON.stringify(keys)}${ofClass}]`;
  let shape = known.get(signature);
  if (!shape) {
    if (known.size >= MAX_KNOWN_SHAPES) known.clear();
    const columns = items.reduce((sum, item) => sum + item.columns, 1);
    shape = { kind, items, keys, classId, signature, id: nextId++, columns };
    known.set(signature, shape);
  }
  return shape;
}

const vectors: Shape[] = [];

/** A tuple of numbers that lie side by side in one column. Only the memory cache has these: they are never stored. */
export function vectorOf(width: number): Shape {
  vectors[width] ??= { kind: 'vector', items: [], keys: [], signature: `${width}`, id: nextId++, columns: 1, width };
  return vectors[width];
}

const bounded = (shape: Shape): Shape => (shape.columns > MAX_COLUMNS ? ANY : shape);

/** The narrowest shape that holds the value without loss. */
export function shapeOf(value: unknown, classes: ClassResolver, depth = 0): Shape {
  if (typeof value === 'string') return STRING;
  if (typeof value === 'number') return Object.is(value | 0, value) ? INT : FLOAT;
  if (typeof value === 'boolean') return BOOLEAN;
  if (typeof value !== 'object' || value === null || depth >= MAX_DEPTH) return ANY;
  const prototype = Object.getPrototypeOf(value);
  if (prototype === Array.prototype && Array.isArray(value)) return arrayShape(value, classes, depth + 1);
  if (prototype === Date.prototype) return Reflect.ownKeys(value).length === 0 ? DATE : ANY;
  const classId = prototype === Object.prototype ? undefined : simpleClassOf(value, classes);
  if (classId === null) return ANY;
  const keys = Object.keys(value);
  if (keys.length === 0 || keys.length >= MAX_COLUMNS || keys.length !== Reflect.ownKeys(value).length) return ANY;
  const items = keys.map((key) => shapeOf((value as Record<string, unknown>)[key], classes, depth + 1));
  return bounded(nested('object', items, keys, classId));
}

const EXOTIC = [Array, Date, RegExp, Map, Set, Error, ArrayBuffer, Promise];

/** The class of an instance that is nothing but its properties. Others take the general column, which may refuse them. */
function simpleClassOf(value: object, classes: ClassResolver): string | null {
  const prototype = Object.getPrototypeOf(value);
  const exotic = ArrayBuffer.isView(value) || EXOTIC.some((type) => value instanceof type);
  if (prototype === null || exotic || Object.hasOwn(value, 'constructor')) return null;
  try {
    return classes.idOf(prototype);
  } catch (error) {
    if (error instanceof SerializationError) return null;
    throw error;
  }
}

function arrayShape(array: unknown[], classes: ClassResolver, depth: number): Shape {
  if (hasMoreThanElements(array)) return ANY;
  if (array.length > 0 && array.length <= MAX_TUPLE_LENGTH) {
    return bounded(
      nested(
        'tuple',
        array.map((member) => shapeOf(member, classes, depth)),
      ),
    );
  }
  let item = NONE;
  for (let i = 0; i < array.length && item !== ANY; i++) {
    if (array[i] === undefined && !(i in array)) return ANY;
    item = unify(item, shapeOf(array[i], classes, depth));
  }
  return bounded(nested('list', [item]));
}

/** Named properties, symbols or holes. */
function hasMoreThanElements(array: unknown[]): boolean {
  if (array.length > MAX_LISTED_ELEMENTS) return false;
  const names = Reflect.ownKeys(array);
  return names.length !== array.length + 1 || names[array.length] !== 'length';
}

/** Whether a value has, at a place that the shape puts in columns, properties that columns would drop. */
export function hidesProperties(value: unknown, shape: Shape): boolean {
  if (shape === DATE && value instanceof Date) return Reflect.ownKeys(value).length > 0;
  if (shape.items.length === 0 || typeof value !== 'object' || value === null) return false;
  if (Array.isArray(value)) {
    if (hasMoreThanElements(value)) return true;
    if (shape.kind === 'list') return value.some((element) => hidesProperties(element, shape.items[0]));
  } else if (Reflect.ownKeys(value).length !== Object.keys(value).length) return true;
  return shape.items.some((item, i) => hidesProperties(Reflect.get(value, shape.keys[i] ?? i), item));
}

/** The narrowest shape that holds the values of both. */
export function unify(a: Shape, b: Shape): Shape {
  if (a === b || b === NONE) return a;
  if (a === NONE) return b;
  if ((a === INT || a === FLOAT) && (b === INT || b === FLOAT)) return FLOAT;
  const sameMembers =
    a.classId === b.classId && a.items.length === b.items.length && a.keys.every((key, i) => key === b.keys[i]);
  if (a.kind === b.kind && (a.kind === 'tuple' || a.kind === 'object') && sameMembers) {
    return bounded(
      nested(
        a.kind,
        a.items.map((item, i) => unify(item, b.items[i])),
        a.keys,
        a.classId,
      ),
    );
  }
  const isArray = (shape: Shape): boolean => shape.kind === 'tuple' || shape.kind === 'list';
  return isArray(a) && isArray(b) ? bounded(nested('list', [[...a.items, ...b.items].reduce(unify)])) : ANY;
}

export function parseShape(signature: string): Shape {
  return known.get(signature) ?? fromJson(JSON.parse(signature));
}

function fromJson(json: unknown): Shape {
  const found = LEAVES.find((shape) => shape.kind === json);
  if (found) return found;
  const [kind, items, keys, classId] = json as [string, unknown[], unknown[], unknown];
  const wellFormed =
    (kind === 'tuple' || kind === 'object' || (kind === 'list' && items.length === 1)) &&
    keys.length === (kind === 'object' ? items.length : 0) &&
    (classId === undefined || (kind === 'object' && typeof classId === 'string')) &&
    keys.every((key) => typeof key === 'string');
  if (!wellFormed) throw new CorruptDataError('A block describes its columns in an unknown way.');
  return nested(kind, items.map(fromJson), keys, classId as string | undefined);
}
