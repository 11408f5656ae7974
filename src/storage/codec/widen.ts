import { SerializationError } from '../../errors.js';
import type { ClassResolver } from '../../protocol/class-resolver.js';
import { privateFields } from '../../shipping/private-state.js';
import type { Fields } from '../../values/records.js';
import {
  ABSENT,
  ANY,
  BIGINT,
  BOOLEAN,
  DATE,
  FLOAT,
  INT,
  isOptional,
  MAX_VARIANTS,
  mayHaveOptionals,
  NONE,
  NULL,
  nested,
  type Shape,
  STRING,
  UNDEFINED,
} from './shape.js';

// Past these, generated code would be larger than it is quick.
const MAX_TUPLE_LENGTH = 16;
const MAX_COLUMNS = 200;
const MAX_DEPTH = 6;
/** Objects with more keys than this between them, and none in common, are dictionaries and not records. */
const MAX_UNSHARED_KEYS = 32;
/** Listing an array's properties makes a string for each element. */
const MAX_LISTED_ELEMENTS = 65_536;

const EXOTIC = [Array, Date, RegExp, Map, Set, Error, ArrayBuffer, Promise];

/** A union has one variant at most for each family. */
function familyOf({ kind, classId }: Shape): string {
  if (kind === 'object') return classId === undefined ? kind : `object ${classId}`;
  return kind === 'int' ? 'float' : kind === 'tuple' ? 'list' : kind;
}

const variantsOf = (shape: Shape): readonly Shape[] =>
  shape.kind === 'union' ? shape.items : shape === NONE ? [] : [shape];

/** In one order whichever came first, so that tasks agree on shapes, and share their code. */
function oneOf(variants: readonly Shape[]): Shape {
  const rank = (shape: Shape): string => (shape === ABSENT ? '' : shape === ANY ? '~' : familyOf(shape));
  const items = [...new Set(variants)].sort((a, b) => (rank(a) < rank(b) ? -1 : 1));
  // Nulls alone have a union too, so that every value takes room, and a frame's size bounds their number.
  return items.length === 1 && items[0].leaves > 0 ? items[0] : nested('union', items);
}

const withVariant = (shape: Shape, variant: Shape): Shape =>
  variantsOf(shape).includes(variant) ? shape : oneOf([...variantsOf(shape), variant]);

const general = (shape: Shape): Shape => (shape === ABSENT || isOptional(shape) ? oneOf([ABSENT, ANY]) : ANY);

/** The widest members go to the general column until the whole is small enough. */
function bounded(kind: 'tuple' | 'object', items: Shape[], keys?: readonly string[], classId?: string): Shape {
  if (items.length >= MAX_COLUMNS) return ANY;
  while (items.reduce((sum, { columns }) => sum + columns, 1) > MAX_COLUMNS) {
    const widest = items.reduce((best, item, i) => (item.columns > items[best].columns ? i : best), 0);
    items[widest] = general(items[widest]);
  }
  return nested(kind, items, keys, classId);
}

function scalarShape(value: unknown): Shape {
  switch (typeof value) {
    case 'string':
      return STRING;
    case 'number':
      return Object.is(value | 0, value) ? INT : FLOAT;
    case 'boolean':
      return BOOLEAN;
    case 'bigint':
      return BigInt.asIntN(64, value) === value ? BIGINT : ANY;
    default:
      return value === null ? NULL : value === undefined ? UNDEFINED : ANY;
  }
}

/** Whether an array, a Date or a record has holes or properties that columns would drop. */
function hidesProperties(value: object): boolean {
  if (!Array.isArray(value)) {
    return Reflect.ownKeys(value).length > (value instanceof Date ? 0 : Object.keys(value).length);
  }
  if (value.length > MAX_LISTED_ELEMENTS) return value.findIndex((_, i) => !(i in value)) >= 0;
  const names = Reflect.ownKeys(value);
  return names.length !== value.length + 1 || names[value.length] !== 'length';
}

/** Finds shapes that hold one more value. */
export class Widener {
  /** Once set, it widens in large steps, so that few more are needed, and gives no new key a column. */
  settling = false;
  readonly #classes: ClassResolver;

  constructor(classes: ClassResolver) {
    this.#classes = classes;
  }

  /** The very same shape if that holds the value without loss. */
  widen(shape: Shape, value: unknown, depth = 0): Shape {
    if (shape === ANY) return shape;
    const isObject = typeof value === 'object' && value !== null;
    const family = isObject ? this.#familyOf(value, depth) : familyOf(scalarShape(value));
    // Generated code could not tell it from others of its family.
    if (isObject && family !== 'any' && hidesProperties(value)) return general(shape);
    const variants = variantsOf(shape);
    const old = variants.find((variant) => familyOf(variant) === family);
    // What the general column has taken stays there, so a union that has one takes no new variants or keys.
    const closed = variants.includes(ANY);
    const hasRoom = old !== undefined || (!closed && variants.length < MAX_VARIANTS - 2);
    const wider = hasRoom ? this.#variant(family, old ?? NONE, value, depth + 1, closed) : undefined;
    if (!wider) return withVariant(shape, ANY);
    return wider === old ? shape : oneOf([...variants.filter((variant) => variant !== old), wider]);
  }

  #familyOf(value: object, depth: number): string {
    if (depth >= MAX_DEPTH) return 'any';
    const prototype = Object.getPrototypeOf(value);
    if (prototype === Object.prototype) return 'object';
    if (prototype === Array.prototype && Array.isArray(value)) return 'list';
    if (prototype === Date.prototype) return 'date';
    // Only an instance that is nothing but its properties has columns. The general column may refuse the others.
    const exotic = ArrayBuffer.isView(value) || EXOTIC.some((type) => value instanceof type);
    if (prototype === null || exotic || Object.hasOwn(value, 'constructor')) return 'any';
    try {
      const id = Object.keys(value).length > 0 && this.#classes.idOf(prototype);
      return id && !privateFields.has(prototype) ? `object ${id}` : 'any';
    } catch (error) {
      if (error instanceof SerializationError) return 'any';
      throw error;
    }
  }

  /** Nothing if the value is for the general column. */
  #variant(family: string, old: Shape, value: unknown, depth: number, closed: boolean): Shape | undefined {
    if (family === 'list') return this.#array(old, value as unknown[], depth);
    if (family === 'date') return DATE;
    if (!family.startsWith('object')) return old === FLOAT ? old : scalarShape(value);
    const classId = family === 'object' ? undefined : family.slice('object '.length);
    return this.#object(old, value as Fields, classId, depth, closed);
  }

  #array(old: Shape, array: unknown[], depth: number): Shape {
    const startsTuple = old === NONE && array.length > 0 && array.length <= MAX_TUPLE_LENGTH;
    if (startsTuple || (old.kind === 'tuple' && old.items.length === array.length)) {
      const items = array.map((member, i) => this.widen(old.items[i] ?? NONE, member, depth));
      return items.every((item, i) => item === old.items[i]) ? old : bounded('tuple', items);
    }
    // The members of earlier tuples widen the list in turn, as they are copied to it.
    const [first = NONE] = old.items;
    const isUniform = old.items.every((item) => item === first);
    let item = isUniform ? first : old.signature.includes(ANY.signature) ? ANY : NONE;
    for (let i = 0; i < array.length && item !== ANY; i++) item = this.widen(item, array[i], depth);
    return old.kind === 'list' && item === first ? old : nested('list', [item]);
  }

  #object(old: Shape, record: Fields, classId: string | undefined, depth: number, closed: boolean): Shape | undefined {
    const names = Object.keys(record);
    if (names.length >= MAX_COLUMNS) return undefined;
    const members = align(old, names);
    const keys = members.map(({ key }) => key);
    const addsKeys = old !== NONE && keys.length > old.keys.length;
    const dropsKeys = members.some(({ shape, present }) => !present && !isOptional(shape));
    if ((addsKeys || dropsKeys) && (closed || !mayHaveOptionals(keys, classId))) return undefined;
    if (addsKeys && this.settling) return undefined;
    let items = members.map(({ key, shape, present }) =>
      present ? this.widen(shape, record[key], depth) : withVariant(shape, ABSENT),
    );
    if (old !== NONE && items.every((item, i) => item === old.items[i])) return old;
    if (addsKeys && keys.length > MAX_UNSHARED_KEYS && items.every(isOptional)) return ANY;
    if (this.settling && old !== NONE) {
      const has = (shape: Shape, variant: Shape): boolean => variantsOf(shape).includes(variant);
      for (const variant of [NULL, ABSENT]) {
        const gained = items.some((item, i) => has(item, variant) && !has(old.items[i], variant));
        if (gained) items = items.map((item) => (item === ANY && variant === NULL ? item : withVariant(item, variant)));
      }
    }
    return bounded('object', items, keys, classId);
  }
}

interface Member {
  readonly key: string;
  readonly shape: Shape;
  readonly present: boolean;
}

/**
 * The members of a shape, with new ones for the names that it does not have in that order. Each name takes the first
 * place that is left for it, as in `Column.match`. A new member is the last of its key, so no earlier row moves to it.
 */
function align(old: Shape, names: readonly string[]): Member[] {
  const members: Member[] = [];
  const unmatched: Member[] = [];
  let next = 0;
  const skipTo = (end: number): void => {
    for (; next < end; next++) members.push({ key: old.keys[next], shape: old.items[next], present: false });
    if (unmatched.length > 0) members.push(...unmatched.splice(0));
  };
  for (const key of names) {
    const at = old.keys.indexOf(key, next);
    if (at < 0) unmatched.push({ key, shape: old === NONE ? NONE : ABSENT, present: true });
    else {
      skipTo(at);
      members.push({ key, shape: old.items[next++], present: true });
    }
  }
  skipTo(old.keys.length);
  return members;
}
