import { isUtf8 } from 'node:buffer';
import type { Fields } from '../../values/records.js';
import { recordOfCells } from '../row-maker.js';
import { type ColumnContext, givesNumbers } from './leaf-values.js';
import { timestampConverter } from './timestamps.js';
import type { Field, ValueType } from './value-type.js';

export type Adapt = (value: unknown) => unknown;
type AdaptPresent = (value: never) => unknown;

/** The stored field that stands for a wanted one. */
export function storedField<Stored extends Field>(stored: readonly Stored[], wanted: Field): Stored | undefined {
  if (wanted.id !== undefined && stored.some(({ id }) => id !== undefined)) {
    return stored.find(({ id }) => id === wanted.id);
  }
  return stored.find(({ name }) => wanted.storedAs?.includes(name) ?? name === wanted.name);
}

/** Turns the values of one type into those of a wider one. Nothing if they already are. */
export function adapterOf(from: ValueType, to: ValueType, column: string, context: ColumnContext): Adapt | undefined {
  const inner = (a: ValueType, b: ValueType) => adapterOf(a, b, column, context);
  const adapt = nestedAdapter(from, to, inner) ?? scalarAdapter(from, to, column, context);
  return adapt && ((value) => (value === null ? null : adapt(value as never)));
}

function nestedAdapter(
  from: ValueType,
  to: ValueType,
  inner: (from: ValueType, to: ValueType) => Adapt | undefined,
): AdaptPresent | undefined {
  const same: Adapt = (value) => value;
  if (from.kind === 'list' && to.kind === 'list') {
    const element = inner(from.element, to.element);
    return element && ((items: unknown[]) => items.map(element));
  }
  if (from.kind === 'map' && to.kind === 'map') {
    const [key = same, value = same] = [inner(from.key, to.key), inner(from.value, to.value)];
    if (key === same && value === same) return undefined;
    return (map: Map<unknown, unknown>) => new Map(Array.from(map, (entry) => [key(entry[0]), value(entry[1])]));
  }
  if (from.kind !== 'struct' || to.kind !== 'struct') return undefined;
  const sources = to.fields.map((wanted) => {
    const stored = storedField(from.fields, wanted);
    return stored && { name: stored.name, adapt: inner(stored.type, wanted.type) ?? same };
  });
  const isKept = ({ name }: Field, at: number) =>
    name === to.fields[at].name && name === sources[at]?.name && sources[at].adapt === same;
  if (from.fields.length === sources.length && from.fields.every(isKept)) return undefined;
  const make = recordOfCells(to.fields.map(({ name }) => name));
  return (record: Fields) => make(sources.map((source) => (source ? source.adapt(record[source.name]) : null)));
}

function scalarAdapter(
  from: ValueType,
  to: ValueType,
  column: string,
  context: ColumnContext,
): AdaptPresent | undefined {
  const { settings } = context;
  const isNumeric = ['int32', 'int64', 'decimal'].includes(from.kind);
  if (to.kind === 'int64') return from.kind === 'int32' && settings.int64 !== 'number' ? BigInt : undefined;
  if (to.kind === 'double' && from.kind === 'int64') return exactNumber(column, context);
  if (to.kind === 'double' && from.kind === 'decimal') return Number;
  if (to.kind === 'decimal' && isNumeric) {
    const scale = from.kind === 'decimal' ? from.scale : 0;
    if (from.kind === 'decimal' && scale === to.scale && givesNumbers(from, settings) === givesNumbers(to, settings))
      return undefined;
    if (givesNumbers(to, settings)) return Number;
    const zeros = (scale === 0 && to.scale > 0 ? '.' : '') + '0'.repeat(Math.max(0, to.scale - scale));
    return (value: number | bigint | string) => (typeof value === 'number' ? value.toFixed(scale) : value) + zeros;
  }
  if (to.kind === 'timestamp' && (from.kind === 'date' || (from.kind === 'timestamp' && from.digits < to.digits))) {
    const ofMillis = timestampConverter('MILLIS', settings.timestamps, () => {});
    return (stored: Date | string | bigint) => {
      const value = stored instanceof Date && settings.timestamps ? ofMillis(BigInt(stored.getTime())) : stored;
      return typeof value === 'string' ? value.replace(/\d+(?=Z$)/, (digits) => digits.padEnd(to.digits, '0')) : value;
    };
  }
  if (to.kind !== 'string' || from.kind === 'string' || from.kind === 'null' || from.kind === 'any') return undefined;
  if (from.kind === 'bytes') return (bytes: Buffer) => (isUtf8(bytes) ? bytes.toString() : bytes);
  return (value: unknown) => (value instanceof Date ? value.toISOString() : String(value));
}

/** An id must not be rounded because another file stores its column as doubles. */
function exactNumber(column: string, { path, warn }: ColumnContext): AdaptPresent {
  return (value: bigint | number) => {
    if (typeof value === 'number' || BigInt(Number(value)) === value) return Number(value);
    warn({
      key: `inexact ${column}`,
      text:
        `The column ${JSON.stringify(column)} is read as numbers, since some files store it as doubles. But ${path} ` +
        `has ${value} there, which a number cannot hold, so {count} such value(s) come as BigInts.`,
    });
    return value;
  };
}
