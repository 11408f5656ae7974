import type { ParquetSettings } from './settings.js';

const NANOS_A_MS = 1_000_000n;
const NANOS_A_DAY = 86_400_000_000_000n;
const JULIAN_DAY_OF_1970 = 2_440_588n;
/** The calendar repeats itself after 400 years. */
const NANOS_A_CYCLE = 146_097n * NANOS_A_DAY;
const MS_A_DAY = 86_400_000;
const MAX_DATE_DAYS = 100_000_000;
const MAX_DATE_MS = 8_640_000_000_000_000n;

export const NANOS_A_UNIT = { MILLIS: NANOS_A_MS, MICROS: 1000n, NANOS: 1n };

const floorDivide = (value: bigint, by: bigint) => value / by - (value % by < 0n ? 1n : 0n);

/** ISO 8601 with all the digits that the unit has, in any year. */
function isoText(nanos: bigint, digits: number): string {
  const cycles = floorDivide(nanos, NANOS_A_CYCLE);
  const rest = nanos - cycles * NANOS_A_CYCLE;
  const text = new Date(Number(rest / NANOS_A_MS)).toISOString();
  const year = Number(text.slice(0, 4)) + Number(cycles) * 400;
  const sign = year < 0 ? '-' : year > 9999 ? '+' : '';
  const fraction = String(rest % 1_000_000_000n)
    .padStart(9, '0')
    .slice(0, digits);
  return `${sign}${String(Math.abs(year)).padStart(sign ? 6 : 4, '0')}${text.slice(4, 20)}${fraction}Z`;
}

/** The reverse of `isoText`, for a text that it could have made. */
export function nanosOfText(text: string): bigint | undefined {
  const [, year, rest, fraction] = /^(\d{4}|[-+]\d{6,7})(-.{14})\.(\d{3,9})Z$/.exec(text) ?? [];
  if (year === undefined) return undefined;
  const cycles = Math.floor(Number(year) / 400) - 5;
  const ms = Date.parse(`${Number(year) - cycles * 400}${rest}Z`);
  if (Number.isNaN(ms)) return undefined;
  const nanos = BigInt(ms) * NANOS_A_MS + BigInt(fraction.padEnd(9, '0')) + BigInt(cycles) * NANOS_A_CYCLE;
  return isoText(nanos, fraction.length) === text ? nanos : undefined;
}

/** Days since 1970, if it is the start of one. */
export function daysOf(value: Date | string): number | undefined {
  const text = typeof value === 'string' && value.length === 10 ? `${value}T00:00:00.000Z` : value;
  const nanos = typeof text === 'string' ? nanosOfText(text) : BigInt(text.getTime()) * NANOS_A_MS;
  if (nanos === undefined || nanos % NANOS_A_DAY !== 0n) return undefined;
  const days = Number(nanos / NANOS_A_DAY);
  return (days | 0) === days ? days : undefined;
}

export function timestampConverter(
  unit: keyof typeof NANOS_A_UNIT,
  mode: ParquetSettings['timestamps'],
  onInexact: () => void,
): (units: bigint) => Date | string | bigint {
  const scale = NANOS_A_UNIT[unit];
  const unitsAMs = NANOS_A_MS / scale;
  const digits = 10 - String(scale).length;
  if (mode === 'bigint') return (units) => units * scale;
  if (mode === 'string') return (units) => isoText(units * scale, digits);
  return (units) => {
    const isWhole = units % unitsAMs === 0n;
    const ms = isWhole ? units / unitsAMs : floorDivide(units, unitsAMs);
    if ((isWhole || mode === 'date') && ms <= MAX_DATE_MS && ms >= -MAX_DATE_MS) return new Date(Number(ms));
    onInexact();
    return isoText(units * scale, digits);
  };
}

/** The milliseconds of a day, if a Date can hold it. */
export const timeOfDay = (days: number): number | undefined =>
  Math.abs(days) <= MAX_DATE_DAYS ? days * MS_A_DAY : undefined;

/** The milliseconds of a timestamp, if a Date can hold it exactly. */
export function timeOfUnits(unit: keyof typeof NANOS_A_UNIT): (units: number) => number | undefined {
  const [unitsAMs, most] = [Number(NANOS_A_MS / NANOS_A_UNIT[unit]), Number(MAX_DATE_MS)];
  return (units) => {
    const time = Math.round(units / unitsAMs);
    return time * unitsAMs === units && Math.abs(time) <= most ? time : undefined;
  };
}

/** A day past a Date's range, such as DuckDB's `infinity`, comes as text. */
export function dateConverter(onInexact: () => void): (days: number) => Date | string {
  return (days) => {
    if (Math.abs(days) <= MAX_DATE_DAYS) return new Date(days * MS_A_DAY);
    onInexact();
    return isoText(BigInt(days) * NANOS_A_DAY, 3);
  };
}

/** Spark works these out in 64-bit microseconds, which wrap round for far years and must wrap back. */
export function int96Nanos(bytes: Buffer): bigint {
  const nanos = (BigInt(bytes.readInt32LE(8)) - JULIAN_DAY_OF_1970) * NANOS_A_DAY + bytes.readBigInt64LE(0);
  return BigInt.asIntN(64, nanos / 1000n) * 1000n + (nanos % 1000n);
}

export function timeText(units: bigint, unit: keyof typeof NANOS_A_UNIT): string {
  const scale = NANOS_A_UNIT[unit];
  const text = isoText(units * scale, 10 - String(scale).length).slice(11, -1);
  // SQL engines allow the end of the day.
  return units * scale === NANOS_A_DAY ? `24${text.slice(2)}` : text;
}
