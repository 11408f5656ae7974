import type { SchemaElement, SchemaTree } from 'hyparquet';
import { groupKindOf } from './assemble.js';
import type { ParquetOptions } from './options.js';

/**
 * A column's type, as far as it decides the values that rows get. `null` holds no value. `any` is left as it is stored,
 * and so is `mixed`, which files disagree on past mending.
 */
export type ValueType =
  | { readonly kind: 'null' | 'any' | 'mixed' | 'boolean' | 'int32' | 'int64' | 'double' | 'string' | 'bytes' | 'date' }
  /** `digits` are those of a second's fraction. */
  | { readonly kind: 'timestamp'; readonly digits: number }
  | { readonly kind: 'decimal'; readonly precision: number; readonly scale: number }
  | { readonly kind: 'list'; readonly element: ValueType }
  | { readonly kind: 'map'; readonly key: ValueType; readonly value: ValueType }
  | { readonly kind: 'struct'; readonly fields: readonly Field[] };

export interface Field {
  readonly name: string;
  readonly type: ValueType;
  /** A table knows its columns by this, so that they can be renamed. */
  readonly id?: number;
  /** Its names in files that have no ids, if not `name`. */
  readonly storedAs?: readonly string[];
}

const DIGITS = { MILLIS: 3, MICROS: 6, NANOS: 9 };
/** Of the largest integer of each kind. */
const INTEGER_DIGITS = { int32: 10, int64: 20 };
const SCALARS = ['boolean', 'int32', 'int64', 'double', 'decimal', 'string', 'date', 'timestamp'];

/** `isNull` says whether a leaf is known to hold only nulls. */
export function fieldOf(node: SchemaTree, options: ParquetOptions, isNull: (leaf: SchemaTree) => boolean): Field {
  const field = (inner: SchemaTree, content = contentOf): Field => {
    const { name, field_id: id, repetition_type } = inner.element;
    const type = content(inner);
    return { name, id, type: repetition_type === 'REPEATED' ? { kind: 'list', element: type } : type };
  };
  function contentOf(inner: SchemaTree): ValueType {
    const { element, children } = inner;
    if (children.length === 0 && element.type) return isNull(inner) ? { kind: 'null' } : leafType(element, options);
    const kind = groupKindOf(inner);
    if (kind === 'struct') return { kind, fields: children.map((child) => field(child)) };
    if (kind === 'bare list') return field(children[0]).type;
    const [first, second] = children[0].children.map((child) => field(child).type);
    return kind === 'list' ? { kind, element: first } : { kind, key: first, value: second ?? { kind: 'null' } };
  }
  return field(node);
}

function leafType(element: SchemaElement, { binary }: ParquetOptions): ValueType {
  const { type, converted_type: legacy, logical_type: logical } = element;
  const kind = logical?.type ?? legacy;
  if (kind === 'NULL') return { kind: 'null' };
  if (kind === 'DECIMAL') {
    const { precision = 38, scale = 0 } = logical?.type === 'DECIMAL' ? logical : element;
    return { kind: 'decimal', precision, scale };
  }
  if (kind === 'DATE') return { kind: 'date' };
  if (type === 'INT96') return { kind: 'timestamp', digits: DIGITS.NANOS };
  if (logical?.type === 'TIMESTAMP') return { kind: 'timestamp', digits: DIGITS[logical.unit] };
  if (kind?.startsWith('TIMESTAMP')) return { kind: 'timestamp', digits: kind.endsWith('MILLIS') ? 3 : 6 };
  if (kind === 'JSON') return { kind: 'any' };
  if (kind && /^(TIME|UUID|STRING|UTF8|ENUM)/.test(kind)) return { kind: 'string' };
  if (type === 'FLOAT' || type === 'DOUBLE' || kind === 'FLOAT16') return { kind: 'double' };
  if (type === 'BOOLEAN') return { kind: 'boolean' };
  if (type === 'INT32' || type === 'INT64') return { kind: type === 'INT32' ? 'int32' : 'int64' };
  return { kind: !kind && binary === 'string' ? 'string' : 'bytes' };
}

/** Told of a field whose types have no wider one, and of what it is given instead. */
export type OnClash = (path: string, one: ValueType, other: ValueType, given: ValueType) => void;

/** The fields of both, by name and in order of first appearance, each with a type that holds the values of both. */
export function mergeFields(first: readonly Field[], second: readonly Field[], onClash: OnClash, prefix = ''): Field[] {
  const merged = new Map(first.map(({ name, type }) => [name, type]));
  for (const { name, type } of second) {
    merged.set(name, mergeTypes(merged.get(name) ?? { kind: 'null' }, type, onClash, prefix + name));
  }
  return [...merged].map(([name, type]) => ({ name, type }));
}

function mergeTypes(a: ValueType, b: ValueType, onClash: OnClash, path: string): ValueType {
  if (b.kind === 'null' || a.kind === 'mixed') return a;
  // Merging with itself drops the ids, which mean nothing across tables.
  if (a.kind === 'null') return mergeTypes(b, b, onClash, path);
  if (a.kind === 'struct' && b.kind === 'struct') {
    return { kind: 'struct', fields: mergeFields(a.fields, b.fields, onClash, `${path}.`) };
  }
  if (a.kind === 'list' && b.kind === 'list') {
    return { kind: 'list', element: mergeTypes(a.element, b.element, onClash, `${path}[]`) };
  }
  if (a.kind === 'map' && b.kind === 'map') {
    const key = mergeTypes(a.key, b.key, onClash, `${path}.key`);
    return { kind: 'map', key, value: mergeTypes(a.value, b.value, onClash, `${path}.value`) };
  }
  const wider = widen(a, b) ?? widen(b, a);
  if (wider) return wider;
  const given: ValueType = { kind: [a, b].every(({ kind }) => SCALARS.includes(kind)) ? 'string' : 'mixed' };
  onClash(path, a, b, given);
  return given;
}

function widen(a: ValueType, b: ValueType): ValueType | undefined {
  if (a.kind === 'timestamp' && b.kind === 'timestamp') return a.digits > b.digits ? a : b;
  if (b.kind === 'decimal' && (a.kind === 'decimal' || a.kind === 'int32' || a.kind === 'int64')) {
    const own = a.kind === 'decimal' ? a : { precision: INTEGER_DIGITS[a.kind], scale: 0 };
    const scale = Math.max(own.scale, b.scale);
    return { kind: 'decimal', precision: scale + Math.max(own.precision - own.scale, b.precision - b.scale), scale };
  }
  const pair = `${a.kind} ${b.kind}`;
  const widens = /^(int32 int64|(int32|int64|decimal) double|date timestamp|bytes string)$/.test(pair);
  return widens || a.kind === b.kind ? b : undefined;
}
