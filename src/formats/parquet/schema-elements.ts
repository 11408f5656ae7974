import type { SchemaElement } from 'hyparquet-writer';
import type { Columns, FieldSchema } from './settings.js';

/** Stands in a group that has no field yet. Only pieces that are rewritten later have one. */
export const PLACEHOLDER = '\0placeholder';

type Leaf = Omit<SchemaElement, 'name'>;

const STRING: Leaf = { type: 'BYTE_ARRAY', converted_type: 'UTF8', logical_type: { type: 'STRING' } };

const LEAVES: Readonly<Record<Exclude<FieldSchema['type'], 'list' | 'map' | 'struct'>, Leaf>> = {
  string: STRING,
  microsText: STRING,
  nanosText: STRING,
  double: { type: 'DOUBLE' },
  float: { type: 'FLOAT' },
  int32: { type: 'INT32' },
  int64: { type: 'INT64' },
  boolean: { type: 'BOOLEAN' },
  bytes: { type: 'BYTE_ARRAY' },
  timestamp: {
    type: 'INT64',
    converted_type: 'TIMESTAMP_MILLIS',
    logical_type: { type: 'TIMESTAMP', isAdjustedToUTC: true, unit: 'MILLIS' },
  },
  timestampMicros: {
    type: 'INT64',
    converted_type: 'TIMESTAMP_MICROS',
    logical_type: { type: 'TIMESTAMP', isAdjustedToUTC: true, unit: 'MICROS' },
  },
  timestampNanos: { type: 'INT64', logical_type: { type: 'TIMESTAMP', isAdjustedToUTC: true, unit: 'NANOS' } },
  date: { type: 'INT32', converted_type: 'DATE', logical_type: { type: 'DATE' } },
  // Not every reader knows Parquet's own type for a column of nulls.
  unknown: STRING,
};

export const orPlaceholder = (fields: Columns): Columns =>
  fields.length > 0 ? fields : [[PLACEHOLDER, { type: 'unknown' }]];

export function schemaOf(columns: Columns): SchemaElement[] {
  return [
    { name: 'root', num_children: columns.length },
    ...columns.flatMap(([name, schema]) => elementsOf(name, schema)),
  ];
}

function elementsOf(
  name: string,
  schema: FieldSchema,
  repetition_type: 'OPTIONAL' | 'REQUIRED' = 'OPTIONAL',
): SchemaElement[] {
  const own = { name, repetition_type };
  switch (schema.type) {
    case 'list':
      return [
        { ...own, converted_type: 'LIST', logical_type: { type: 'LIST' }, num_children: 1 },
        { name: 'list', repetition_type: 'REPEATED', num_children: 1 },
        ...elementsOf('element', schema.element),
      ];
    case 'map':
      return [
        { ...own, converted_type: 'MAP', logical_type: { type: 'MAP' }, num_children: 1 },
        { name: 'key_value', repetition_type: 'REPEATED', num_children: 2 },
        ...elementsOf('key', schema.key, 'REQUIRED'),
        ...elementsOf('value', schema.value),
      ];
    case 'struct': {
      const fields = orPlaceholder(schema.fields);
      return [{ ...own, num_children: fields.length }, ...fields.flatMap(([field, inner]) => elementsOf(field, inner))];
    }
    default:
      return [{ ...own, ...LEAVES[schema.type] }];
  }
}
