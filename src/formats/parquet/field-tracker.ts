import { OutputError } from '../../errors.js';
import { detachString } from '../../storage/codec/copy.js';
import { type Fields, isRecord } from '../../values/records.js';
import { kindOf } from '../../values/value-kinds.js';
import { loneSurrogate } from '../output/line-encoder.js';
import { mixedTypes, widerType } from './field-schema.js';
import { PLACEHOLDER } from './schema-elements.js';
import type { Columns, FieldSchema } from './settings.js';
import { daysOf, NANOS_A_UNIT, nanosOfText } from './timestamps.js';

/** Levels are read back as bytes, and each array takes two. */
const MAX_DEPTH = 100;
const VALUE_BYTES = 24;

/** What the fields of one table share. */
export interface Tally {
  bytes: number;
  /** The writer's dictionaries take -0 for 0. */
  hasNegativeZero: boolean;
}

function typeOfText(text: string): FieldSchema['type'] {
  const digits = text.length - text.lastIndexOf('.') - 2;
  if ((digits !== 6 && digits !== 9) || nanosOfText(text) === undefined) return 'string';
  return digits === 6 ? 'microsText' : 'nanosText';
}

/** Learns one field's type from its values, and copies each into the form that the writer takes. */
export class FieldTracker {
  #type: FieldSchema['type'] = 'unknown';
  #isDeclared = false;
  readonly #children = new Map<string, FieldTracker>();
  readonly #path: string;
  readonly #tally: Tally;
  readonly #depth: number;

  constructor(path: string, tally: Tally, depth = 0) {
    this.#path = path;
    this.#tally = tally;
    this.#depth = depth;
    if (depth > MAX_DEPTH)
      throw new OutputError(`A row is nested more than ${MAX_DEPTH} levels deep, or holds a cycle.`);
  }

  declare(schema: FieldSchema): void {
    this.#type = schema.type;
    this.#isDeclared = true;
    if (schema.type === 'list') this.#child('[]').declare(schema.element);
    if (schema.type === 'struct') for (const [name, field] of schema.fields) this.#child(name).declare(field);
    if (schema.type !== 'map') return;
    this.#child('key').declare(schema.key);
    this.#child('value').declare(schema.value);
  }

  get schema(): FieldSchema {
    const type = this.#type;
    if (type === 'list') return { type, element: this.#child('[]').schema };
    if (type === 'map') return { type, key: this.#child('key').schema, value: this.#child('value').schema };
    if (type !== 'struct') return { type };
    const fields: Columns = [...this.#children].map(([name, child]) => [name, child.schema]);
    return { type, fields };
  }

  take(value: unknown): unknown {
    this.#tally.bytes += VALUE_BYTES;
    if (value === null || value === undefined) return null;
    if (typeof value === 'number' || typeof value === 'bigint') return this.#takeNumber(value);
    if (typeof value === 'boolean') return this.#as('boolean', value);
    const isDate = value instanceof Date && !Number.isNaN(value.getTime());
    if (this.#type === 'date' && (isDate || typeof value === 'string')) return this.#takeDay(value);
    if (typeof value === 'string') {
      if (!value.isWellFormed()) throw loneSurrogate(value);
      this.#tally.bytes += 2 * value.length;
      // A substring would pin the chunk of input that it was cut from.
      return this.#as(this.#type === 'string' ? 'string' : typeOfText(value), detachString(value));
    }
    if (isDate) return this.#as('timestamp', BigInt(value.getTime()));
    if (value instanceof Uint8Array) {
      this.#tally.bytes += value.length + 4 * VALUE_BYTES;
      return this.#as('bytes', new Uint8Array(value));
    }
    if (Array.isArray(value)) return Array.from(this.#as('list', value), (item) => this.#child('[]').take(item));
    if (value instanceof Map) return Array.from(this.#as('map', value), (entry) => this.#takeEntry(entry));
    if (isRecord(value)) return this.#takeFields(this.#as('struct', value));
    throw this.#refusal(
      value instanceof Date ? 'an invalid Date' : kindOf(value),
      'Map it to an array, an object or a string',
    );
  }

  /** Puts a value that was taken into its column's unit, which later values may have made finer. */
  settle(taken: unknown): unknown {
    if (taken === null) return null;
    switch (this.#type) {
      case 'list':
        return (taken as unknown[]).map((item) => this.#child('[]').settle(item));
      case 'map':
        return (taken as Fields[]).map((entry) => this.#settleFields(entry));
      case 'struct':
        return this.#settleFields(taken as Fields);
      case 'timestampMicros':
        return this.#inUnits(taken as bigint | string, NANOS_A_UNIT.MICROS);
      case 'timestampNanos':
        return this.#inUnits(taken as bigint | string, NANOS_A_UNIT.NANOS);
      default:
        return taken;
    }
  }

  #settleFields(fields: Fields): Fields {
    for (const name of Object.keys(fields)) fields[name] = this.#child(name).settle(fields[name]);
    return fields;
  }

  #inUnits(time: bigint | string, nanosAUnit: bigint): bigint {
    const units = (typeof time === 'string' ? (nanosOfText(time) as bigint) : time * NANOS_A_UNIT.MILLIS) / nanosAUnit;
    if (BigInt.asIntN(64, units) === units) return units;
    const text = typeof time === 'string' ? time : new Date(Number(time)).toISOString();
    throw this.#refusal(`${text} in a '${this.#type}' column`, 'Map the column to Dates, or to strings');
  }

  #takeDay(value: Date | string): number {
    const days = daysOf(value);
    if (days !== undefined) return days;
    throw this.#refusal(
      `${JSON.stringify(value)} as a 'date'`,
      "Give Dates at midnight UTC or text such as '2024-03-25', or keep the time with the type 'timestamp'",
    );
  }

  #takeNumber(value: number | bigint): number | bigint {
    const type = this.#isDeclared ? this.#type : undefined;
    if (typeof value === 'number' && type !== 'int32' && type !== 'int64') {
      if (Object.is(value, -0)) this.#tally.hasNegativeZero = true;
      return type === 'float' ? Math.fround(value) : this.#as('double', value);
    }
    const bits = type === 'int32' ? 32 : 64;
    const whole = typeof value === 'bigint' || Number.isSafeInteger(value) ? BigInt(value) : undefined;
    if (whole === undefined || BigInt.asIntN(bits, whole) !== whole) {
      throw this.#refusal(`${value} as a ${bits}-bit integer`, 'Give the column another type, or map it to a string');
    }
    return type === 'int32' ? Number(whole) : this.#as('int64', whole);
  }

  #takeEntry([key, value]: [unknown, unknown]) {
    if (key === null || key === undefined)
      throw this.#refusal(`a Map with the key ${key}`, 'Give the entry another key');
    return { key: this.#child('key').take(key), value: this.#child('value').take(value) };
  }

  #takeFields(record: Fields): Fields {
    const copy: Fields = Object.create(null);
    this.#tally.bytes += 8 * VALUE_BYTES;
    for (const name of Object.keys(record)) if (name !== PLACEHOLDER) copy[name] = this.#child(name).take(record[name]);
    return copy;
  }

  #as<Value>(type: FieldSchema['type'], value: Value): Value {
    if (this.#type === type) return value;
    const wider = widerType(this.#type, type);
    if (this.#isDeclared && this.#type !== 'unknown' && wider !== this.#type) {
      const found = type.endsWith('Text') ? 'string' : type;
      throw this.#refusal(`${found} values in a column of the type '${this.#type}'`, 'Map them to that type');
    }
    if (!wider) throw mixedTypes(this.#path, this.#type, type);
    this.#type = wider;
    return value;
  }

  #child(name: string): FieldTracker {
    let child = this.#children.get(name);
    if (!child) {
      child = new FieldTracker(this.#path + (name === '[]' ? name : `.${name}`), this.#tally, this.#depth + 1);
      this.#children.set(name, child);
    }
    return child;
  }

  #refusal(what: string, advice: string): OutputError {
    return new OutputError(
      `Parquet cannot hold ${what}, found in the column ${JSON.stringify(this.#path)}. ${advice}.`,
    );
  }
}
