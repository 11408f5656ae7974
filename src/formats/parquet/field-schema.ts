import { OutputError } from '../../errors.js';
import type { Columns, FieldSchema } from './settings.js';

const NOUNS: Readonly<Record<FieldSchema['type'], string>> = {
  unknown: 'nulls',
  string: 'strings',
  double: 'numbers',
  float: 'numbers',
  int32: '32-bit integers',
  int64: 'BigInts',
  boolean: 'booleans',
  date: 'Dates',
  timestamp: 'Dates',
  timestampMicros: 'Dates',
  timestampNanos: 'Dates',
  microsText: 'strings',
  nanosText: 'strings',
  bytes: 'bytes',
  list: 'arrays',
  map: 'Maps',
  struct: 'objects',
};

type Type = FieldSchema['type'];

// The reader gives a timestamp that a Date cannot hold as text. Such text alone is stored as it is, and with Dates
// as a finer timestamp.
const TEXTS: readonly Type[] = ['microsText', 'nanosText', 'string'];
const MICROS: readonly Type[] = ['timestamp', 'microsText', 'timestampMicros'];
const NANOS: readonly Type[] = [...MICROS, 'nanosText', 'timestampNanos'];

/** The type that holds the values of both, if there is one. */
export function widerType(a: Type, b: Type): Type | undefined {
  if (a === b || a === 'unknown') return b;
  if (b === 'unknown') return a;
  const areIn = (types: readonly Type[]) => types.includes(a) && types.includes(b);
  if (areIn(TEXTS)) return TEXTS[Math.max(TEXTS.indexOf(a), TEXTS.indexOf(b))];
  if (areIn(MICROS)) return 'timestampMicros';
  return areIn(NANOS) ? 'timestampNanos' : undefined;
}

export function mixedTypes(path: string, one: FieldSchema['type'], other: FieldSchema['type']): OutputError {
  const areNumeric = [one, other].every((type) => type === 'double' || type === 'int64');
  return new OutputError(
    `A Parquet column has one type, but ${JSON.stringify(path)} holds both ${NOUNS[one]} and ${NOUNS[other]}. Map them to one` +
      `${areNumeric ? ", or give the column the type 'int64' in the types option" : ''}.`,
  );
}

/** The columns of both, in order of first appearance. */
export function mergeColumns(first: Columns, second: Columns, prefix = ''): Columns {
  const merged = new Map(first);
  for (const [name, schema] of second)
    merged.set(name, mergeSchemas(merged.get(name) ?? schema, schema, prefix + name));
  return [...merged];
}

function mergeSchemas(a: FieldSchema, b: FieldSchema, path: string): FieldSchema {
  if (a === b || a.type === 'unknown') return b;
  if (a.type === 'list' && b.type === 'list')
    return { type: 'list', element: mergeSchemas(a.element, b.element, `${path}[]`) };
  if (a.type === 'struct' && b.type === 'struct')
    return { type: 'struct', fields: mergeColumns(a.fields, b.fields, `${path}.`) };
  if (a.type === 'map' && b.type === 'map') {
    return {
      type: 'map',
      key: mergeSchemas(a.key, b.key, `${path}.key`),
      value: mergeSchemas(a.value, b.value, `${path}.value`),
    };
  }
  if (b.type === 'unknown') return a;
  const type = widerType(a.type, b.type);
  if (type) return { type } as FieldSchema;
  throw mixedTypes(path, a.type, b.type);
}

/** The path of an object that never had a field. Parquet has no such group. */
export function findFieldless(schema: FieldSchema, path: string): string | undefined {
  if (schema.type === 'list') return findFieldless(schema.element, `${path}[]`);
  if (schema.type === 'map')
    return findFieldless(schema.key, `${path}.key`) ?? findFieldless(schema.value, `${path}.value`);
  if (schema.type !== 'struct') return undefined;
  if (schema.fields.length === 0) return path;
  return schema.fields.map(([name, field]) => findFieldless(field, `${path}.${name}`)).find(Boolean);
}
