import { isUtf8 } from 'node:buffer';
import type { SchemaElement } from 'hyparquet';
import { InputError } from '../../errors.js';
import { bytesOf } from '../../values/value-kinds.js';
import { parseJsonExactly } from '../json/parse-json.js';
import type { ReadEnvironment } from '../task-environment.js';
import type { Library } from './library.js';
import type { ParquetSettings } from './settings.js';
import { dateConverter, int96Nanos, timeOfDay, timeOfUnits, timestampConverter, timeText } from './timestamps.js';

const MAX_EXACT_DIGITS = 15;

interface Decimal {
  readonly precision: number;
  readonly scale: number;
}

/** How a column's stored values become the user's. */
export interface Conversion {
  /** Absent where they already are. */
  readonly convert?: (stored: never) => unknown;
  /** Rows may mutate such values, so they cannot share a dictionary's. */
  readonly makesObjects?: boolean;
  readonly isText?: boolean;
  /** `convert` for a 64-bit integer that a number can hold, which spares making a BigInt. */
  readonly convertSmall?: (stored: number) => unknown;
  /** For a decimal that gives numbers: what its stored integers are divided by. */
  readonly divisor?: number;
  /** Its numbers are seldom small integers. */
  readonly isFloat?: boolean;
  /** It gives milliseconds in place of Dates. */
  readonly givesTimes?: boolean;
}

export interface ColumnContext {
  readonly path: string;
  readonly settings: ParquetSettings;
  readonly library: Library;
  readonly warn: ReadEnvironment['warn'];
}

export function conversionOf(
  element: SchemaElement,
  column: string,
  context: ColumnContext,
  asTimes = false,
): Conversion {
  const { type, converted_type: legacy, logical_type: logical } = element;
  const { path, settings } = context;
  const kind = logical?.type ?? legacy;
  const refuse = (fault: string) => new InputError(`${path}: the column ${JSON.stringify(column)} holds ${fault}`);
  const text = (bytes: Uint8Array) => {
    if (isUtf8(bytes)) return bytesOf(bytes).toString();
    throw refuse('a string that is not valid UTF-8. Leave it out with the columns option.');
  };
  const legacyUnit = legacy?.endsWith('MILLIS') ? 'MILLIS' : 'MICROS';
  const unit = logical && 'unit' in logical ? logical.unit : legacyUnit;

  if (kind === 'DECIMAL') return decimalConversion(element, settings);
  const ofTimes = asTimes ? { givesTimes: true, isFloat: true } : { makesObjects: true };
  if (kind === 'DATE') {
    const convert = dateConverter(warnOnce(column, context));
    return { ...ofTimes, convert: asTimes ? (days: number) => timeOfDay(days) ?? convert(days) : convert };
  }
  if (kind?.startsWith('TIMESTAMP') || type === 'INT96') {
    const exact = timestampConverter(type === 'INT96' ? 'NANOS' : unit, settings.timestamps, warnOnce(column, context));
    const convert = (units: bigint) => {
      const value = exact(units);
      return asTimes && value instanceof Date ? value.getTime() : value;
    };
    if (type === 'INT96') return { ...ofTimes, convert: (bytes: Uint8Array) => convert(int96Nanos(bytesOf(bytes))) };
    const givesDates = asTimes && (settings.timestamps ?? 'date') === 'date';
    const timeOf = timeOfUnits(unit);
    return {
      ...ofTimes,
      convert,
      convertSmall: givesDates ? (units) => timeOf(units) ?? convert(BigInt(units)) : undefined,
    };
  }
  if (kind?.startsWith('TIME')) return { convert: (units: number | bigint) => timeText(BigInt(units), unit) };
  const isUnsigned = logical?.type === 'INTEGER' ? !logical.isSigned : legacy?.startsWith('UINT');
  if (type === 'INT32') return isUnsigned ? { convert: (value: number) => value >>> 0 } : {};
  if (type === 'INT64') {
    if (settings.int64 !== 'number') return isUnsigned ? { convert: (value: bigint) => BigInt.asUintN(64, value) } : {};
    const convert = (stored: bigint) => {
      const value = isUnsigned ? BigInt.asUintN(64, stored) : stored;
      const number = Number(value);
      if (Number.isSafeInteger(number)) return number;
      throw refuse(`${value}, which a number cannot hold exactly. Leave out the int64 option to get BigInts.`);
    };
    return { convert, convertSmall: (stored) => (isUnsigned && stored < 0 ? convert(BigInt(stored)) : stored) };
  }
  if (type !== 'BYTE_ARRAY' && type !== 'FIXED_LEN_BYTE_ARRAY') return { isFloat: type !== 'BOOLEAN' };
  if (kind === 'FLOAT16') return { convert: context.library.parseFloat16 };
  if (kind === 'UUID') return { convert: uuidText };
  if (kind === 'JSON') return { convert: (bytes: Uint8Array) => parseJsonExactly(text(bytes)), makesObjects: true };
  const isText = kind === 'STRING' || kind === 'UTF8' || kind === 'ENUM' || (!kind && settings.binary === 'string');
  return isText
    ? { convert: text, isText }
    : { convert: (bytes: Uint8Array) => Buffer.from(bytes), makesObjects: true };
}

function uuidText(bytes: Uint8Array): string {
  return bytesOf(bytes)
    .toString('hex')
    .replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
}

function warnOnce(column: string, { path, warn }: ColumnContext): () => void {
  let warned = false;
  return () => {
    if (warned) return;
    warned = true;
    warn({
      key: `timestamps ${column}`,
      text:
        `The column ${JSON.stringify(column)} of ${path} has timestamps that a Date cannot hold exactly, and those come ` +
        "as ISO strings. For one type throughout, pass { timestamps: 'date' } (rounds down), 'string' or 'bigint'.",
    });
  };
}

const fitsNumber = ({ precision, scale }: Decimal) => precision <= MAX_EXACT_DIGITS && scale <= MAX_EXACT_DIGITS;

export const givesNumbers = (decimal: Decimal, { decimals }: ParquetSettings): boolean =>
  decimals === 'number' || (decimals === undefined && fitsNumber(decimal));

export function decimalText(stored: number | bigint | Uint8Array, scale: number): string {
  const unscaled = unscaledOf(stored);
  const digits = String(unscaled < 0 ? -unscaled : unscaled).padStart(scale + 1, '0');
  return (unscaled < 0 ? '-' : '') + (scale === 0 ? digits : `${digits.slice(0, -scale)}.${digits.slice(-scale)}`);
}

function decimalConversion(element: SchemaElement, settings: ParquetSettings): Conversion {
  const { scale = 0, precision = 38 } = element.logical_type?.type === 'DECIMAL' ? element.logical_type : element;
  if (scale < 0 || scale > 1000) throw new Error(`a decimal has the scale ${scale}`);
  const isNarrow = fitsNumber({ precision, scale });
  const divisor = Number(`1e${scale}`);
  const asNumber = givesNumbers({ precision, scale }, settings);
  const convert = (stored: number | bigint | Uint8Array) => {
    if (asNumber && isNarrow) return Number(unscaledOf(stored)) / divisor;
    const text = decimalText(stored, scale);
    return asNumber ? Number(text) : text;
  };
  if (!asNumber || !isNarrow) return { convert };
  return { convert, convertSmall: (stored) => stored / divisor, divisor, isFloat: true };
}

function unscaledOf(stored: number | bigint | Uint8Array): number | bigint {
  if (typeof stored !== 'object') return stored;
  const bytes = bytesOf(stored);
  if (bytes.length <= 6) return bytes.length === 0 ? 0 : bytes.readIntBE(0, bytes.length);
  return BigInt.asIntN(8 * bytes.length, BigInt(`0x${bytes.toString('hex')}`));
}
