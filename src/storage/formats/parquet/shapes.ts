import { OutputError } from '../../../protocol/errors.js';
import type { Columns, Shape } from '../../../protocol/files.js';

const NOUNS: Readonly<Record<Shape['type'], string>> = {
  unknown: 'nulls',
  string: 'strings',
  double: 'numbers',
  float: 'numbers',
  int32: '32-bit integers',
  int64: 'BigInts',
  boolean: 'booleans',
  timestamp: 'Dates',
  bytes: 'bytes',
  list: 'arrays',
  map: 'Maps',
  struct: 'objects',
};

export function mixedTypes(path: string, one: Shape['type'], other: Shape['type']): OutputError {
  const areNumeric = [one, other].every((type) => type === 'double' || type === 'int64');
  return new OutputError(
    `A Parquet column has one type, but ${JSON.stringify(path)} holds both ${NOUNS[one]} and ${NOUNS[other]}. Map them to one` +
      `${areNumeric ? ", or give the column the type 'int64' in the types option" : ''}.`,
  );
}

/** The columns of both, in order of first appearance. */
export function mergeColumns(first: Columns, second: Columns, prefix = ''): Columns {
  const merged = new Map(first);
  for (const [name, shape] of second) merged.set(name, mergeShapes(merged.get(name) ?? shape, shape, prefix + name));
  return [...merged];
}

function mergeShapes(a: Shape, b: Shape, path: string): Shape {
  if (a === b || a.type === 'unknown') return b;
  if (a.type === 'list' && b.type === 'list')
    return { type: 'list', element: mergeShapes(a.element, b.element, `${path}[]`) };
  if (a.type === 'struct' && b.type === 'struct')
    return { type: 'struct', fields: mergeColumns(a.fields, b.fields, `${path}.`) };
  if (a.type === 'map' && b.type === 'map') {
    return {
      type: 'map',
      key: mergeShapes(a.key, b.key, `${path}.key`),
      value: mergeShapes(a.value, b.value, `${path}.value`),
    };
  }
  if (b.type === 'unknown' || a.type === b.type) return a;
  throw mixedTypes(path, a.type, b.type);
}

/** The path of an object that never had a field. Parquet has no such group. */
export function findFieldless(shape: Shape, path: string): string | undefined {
  if (shape.type === 'list') return findFieldless(shape.element, `${path}[]`);
  if (shape.type === 'map')
    return findFieldless(shape.key, `${path}.key`) ?? findFieldless(shape.value, `${path}.value`);
  if (shape.type !== 'struct') return undefined;
  if (shape.fields.length === 0) return path;
  return shape.fields.map(([name, field]) => findFieldless(field, `${path}.${name}`)).find(Boolean);
}
