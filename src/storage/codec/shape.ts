import { CorruptDataError } from '../../errors.js';

/**
 * `none` is the shape of no values at all, and `any` of values that fit no column. `absent` stands in a union for a
 * member that an object does not have.
 */
type LeafKind =
  'none' | 'absent' | 'null' | 'undefined' | 'int' | 'float' | 'bigint' | 'boolean' | 'string' | 'date' | 'any';
type NestedKind = 'tuple' | 'list' | 'object' | 'union';

/** How rows are laid out in columns. Equal shapes are usually the same object. */
export interface Shape {
  readonly kind: LeafKind | NestedKind | 'vector';
  /** A tuple's or an object's members; a list's one element shape; a union's variants. */
  readonly items: readonly Shape[];
  /** An object's. One that comes at different places in different rows is here more than once. */
  readonly keys: readonly string[];
  /** Of an object that is an instance. */
  readonly classId?: string;
  /** JSON, as it is stored in frames. */
  readonly signature: string;
  /** Short, and never given to a different shape. */
  readonly id: number;
  /** A measure of the code that it takes. */
  readonly columns: number;
  /** How many of a batch's leaves are its own, and not its items'. */
  readonly ownLeaves: number;
  /** Its own and its items'. */
  readonly leaves: number;
  /** The numbers in each `vector`. */
  readonly width?: number;
}

/** A union holds a slot for each value: its position in its variant's column, shifted by this, plus the variant's number. */
export const VARIANT_BITS = 4;
export const MAX_VARIANTS = 1 << VARIANT_BITS;

const MAX_KNOWN_SHAPES = 4096;

const known = new Map<string, Shape>();
let nextId = 0;

function leaf(kind: LeafKind, leaves = 1): Shape {
  const columns = Math.min(leaves, 1);
  return { kind, items: [], keys: [], signature: `"${kind}"`, id: nextId++, columns, ownLeaves: leaves, leaves };
}

export const NONE = leaf('none', 0);
export const ABSENT = leaf('absent', 0);
export const NULL = leaf('null', 0);
export const UNDEFINED = leaf('undefined', 0);
export const INT = leaf('int');
export const FLOAT = leaf('float');
export const BIGINT = leaf('bigint');
export const BOOLEAN = leaf('boolean');
export const STRING = leaf('string', 2);
export const DATE = leaf('date');
export const ANY = leaf('any');
const LEAVES = [NONE, ABSENT, NULL, UNDEFINED, INT, FLOAT, BIGINT, BOOLEAN, STRING, DATE, ANY];

export function nested(
  kind: NestedKind,
  items: readonly Shape[],
  keys: readonly string[] = [],
  classId?: string,
): Shape {
  const ofClass = classId === undefined ? '' : `,${JSON.stringify(classId)}`;
  const signature = `["${kind}",[${items.map((item) => item.signature)}],${JSON.stringify(keys)}${ofClass}]`;
  let shape = known.get(signature);
  if (!shape) {
    if (known.size >= MAX_KNOWN_SHAPES) known.clear();
    const columns = items.reduce((sum, item) => sum + item.columns, kind === 'union' ? 0 : 1);
    const ownLeaves = kind === 'list' || kind === 'union' ? 1 : 0;
    const leaves = items.reduce((sum, item) => sum + item.leaves, ownLeaves);
    shape = { kind, items, keys, classId, signature, id: nextId++, columns, ownLeaves, leaves };
    known.set(signature, shape);
  }
  return shape;
}

/** Of a member that some objects do not have. */
export const isOptional = (shape: Shape): boolean => shape.kind === 'union' && shape.items[0] === ABSENT;

/** Optional members are set by assignment, which would run a class's setters, or that of `__proto__`. */
export const mayHaveOptionals = (keys: readonly string[], classId: string | undefined): boolean =>
  classId === undefined && !keys.includes('__proto__');

const vectors: Shape[] = [];

/** A tuple of numbers that lie side by side in one column. Only the memory cache has these: they are never stored. */
export function vectorOf(width: number): Shape {
  vectors[width] ??= { ...leaf('float'), kind: 'vector', signature: `${width}`, width };
  return vectors[width];
}

export function parseShape(signature: string): Shape {
  return known.get(signature) ?? fromJson(JSON.parse(signature));
}

/** V8's own copy of a string. It compares by address, and as a property name any other copy takes the slow path. */
export const interned = (text: string): string => Object.keys({ __proto__: null, [text]: 0 })[0];

function fromJson(json: unknown): Shape {
  const found = LEAVES.find((shape) => shape.kind === json);
  if (found) return found;
  const [kind, itemsJson, keys, classId] = json as [NestedKind, unknown[], string[], string | undefined];
  const items = itemsJson.map(fromJson);
  const hasItsItems = {
    tuple: true,
    list: items.length === 1,
    union: items.length > 0 && items.length <= MAX_VARIANTS,
    object: mayHaveOptionals(keys, classId) || !items.some(isOptional),
  };
  const wellFormed =
    hasItsItems[kind] === true &&
    keys.length === (kind === 'object' ? items.length : 0) &&
    (classId === undefined || (kind === 'object' && typeof classId === 'string')) &&
    keys.every((key) => typeof key === 'string');
  if (!wellFormed) throw new CorruptDataError('A block describes its columns in an unknown way.');
  return nested(kind, items, keys.map(interned), classId);
}
