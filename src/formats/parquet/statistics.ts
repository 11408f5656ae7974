import type { RowGroup, SchemaElement } from 'hyparquet';
import type { ColumnRange } from '../skipping.js';
import { type ColumnContext, conversionOf, givesNumbers } from './leaf-values.js';
import type { ValueType } from './value-type.js';

/** Has the library leave statistics as they are stored, since its own conversions round. */
export const RAW_STATISTICS = Object.fromEntries(
  [
    'stringFromBytes',
    'dateFromDays',
    'timestampFromMilliseconds',
    'timestampFromMicroseconds',
    'timestampFromNanoseconds',
  ].map((parser) => [parser, (stored: unknown) => stored]),
);

/** The kind of the values that rows get, if they are in the order that statistics use. */
function kindOf(element: SchemaElement, type: ValueType, { settings }: ColumnContext): ColumnRange['kind'] {
  const isInteger = element.type === 'INT32' || element.type === 'INT64';
  const annotation = element.logical_type?.type ?? element.converted_type;
  switch (type.kind) {
    case 'boolean':
    case 'date':
      return type.kind;
    case 'int32':
      return 'number';
    case 'double':
      return annotation === 'FLOAT16' ? undefined : 'number';
    case 'int64':
      return element.type === 'INT32' || settings.int64 === 'number' ? 'number' : 'bigint';
    case 'decimal':
      return isInteger && type.precision <= 15 && type.scale <= 15 && givesNumbers(type, settings)
        ? 'number'
        : undefined;
    case 'timestamp':
      return !isInteger || settings.timestamps === 'string' ? undefined : (settings.timestamps ?? 'date');
    case 'string':
      return element.type === 'BYTE_ARRAY' ? 'string' : undefined;
    default:
      return undefined;
  }
}

/** What the footer says of one flat column in each row group. */
export function rangeReader(
  element: SchemaElement,
  type: ValueType,
  leaf: number,
  context: ColumnContext,
): (group: RowGroup) => ColumnRange | undefined {
  const kind = kindOf(element, type, context);
  if (!kind) return () => undefined;
  const { settings } = context;
  const rounding = { ...context, warn() {}, settings: { ...settings, timestamps: settings.timestamps ?? 'date' } };
  const { convert } = conversionOf(element, element.name, rounding, true);
  const boundOf = (stored: unknown): unknown => {
    try {
      // The library has scaled such a decimal already.
      return convert && stored !== undefined && element.converted_type !== 'DECIMAL'
        ? convert(stored as never)
        : stored;
    } catch {
      return undefined;
    }
  };
  const isUnsigned =
    element.converted_type?.startsWith('UINT') ||
    (element.logical_type?.type === 'INTEGER' && !element.logical_type.isSigned);
  return ({ columns, num_rows }) => {
    const { min, max, min_value, max_value, null_count } = columns[leaf]?.meta_data?.statistics ?? {};
    if (null_count === num_rows && element.repetition_type !== 'REQUIRED') return { others: [null] };
    // The older pair was compared as signed bytes or numbers.
    const older = kind === 'string' || isUnsigned ? [] : [min, max];
    const [low, high] = [min_value ?? older[0], max_value ?? older[1]].map(boundOf) as [number, number];
    const isBounded = [low, high].every((bound) => typeof bound === (kind === 'date' ? 'number' : kind)) && low <= high;
    const hasNulls = element.repetition_type !== 'REQUIRED' && null_count !== 0n;
    const isInexact = type.kind === 'timestamp' && type.digits > 3 && settings.timestamps === undefined;
    return {
      kind,
      bounds: isBounded ? [low, high] : undefined,
      others: [...(hasNulls ? [null] : []), ...(type.kind === 'double' ? [Number.NaN] : [])],
      mayBeText: kind === 'date' && (isInexact || !isBounded),
    };
  };
}
