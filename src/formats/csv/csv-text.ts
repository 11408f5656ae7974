import { OutputError } from '../../errors.js';
import { kindOf } from '../../values/value-kinds.js';
import type { CsvOutput } from './settings.js';

/** Also whatever could mislead a reader that detects the delimiter, comments or empty rows. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: readers take a row of them for padding
const NEEDS_QUOTES = /[",;\t|\r\n]|^(?:[\s#\0\x1a]|sep=)|\s$/i;
const FORMULA = /^(?:[\t\r]|\s*[-=+@＝＋－＠])/;
const HARMLESS = /^[-+]$|^[-+][\d.,]+(?:e[-+]?\d+)?%?$/i;

/** Spells values as CSV fields, and counts the formulas that it defused. */
export class CsvText {
  formulas = 0;
  readonly #isUnusualDelimiter: boolean;
  readonly #format: CsvOutput;

  constructor(format: CsvOutput) {
    this.#format = format;
    this.#isUnusualDelimiter = !/^[,;\t|]$/.test(format.delimiter);
  }

  /** `names` say where a refused value was. */
  line(values: readonly unknown[], names?: readonly string[]): string {
    let line = '';
    let isBlank = true;
    for (let index = 0; index < values.length; index++) {
      const field = this.#field(values[index], names?.[index] ?? index);
      if (field !== '') isBlank = false;
      line = index === 0 ? field : line + this.#format.delimiter + field;
    }
    // Readers skip a row of nothing but delimiters.
    return isBlank ? `""${line}` : line;
  }

  #field(value: unknown, column: string | number): string {
    if (typeof value !== 'string') {
      const text = spell(value, column);
      return this.#isUnusualDelimiter ? this.#quoted(text) : text;
    }
    if (!this.#format.escapeFormulas || !FORMULA.test(value) || HARMLESS.test(value)) return this.#quoted(value);
    this.formulas++;
    return this.#quoted(`'${value}`);
  }

  #quoted(text: string): string {
    const touchesDelimiter =
      this.#isUnusualDelimiter && [...this.#format.delimiter].some((sign) => text.includes(sign));
    return touchesDelimiter || NEEDS_QUOTES.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  }
}

function spell(value: unknown, column: string | number): string {
  if (typeof value === 'number') return Object.is(value, -0) ? '-0' : String(value);
  if (value === null || value === undefined) return '';
  if (typeof value === 'boolean' || typeof value === 'bigint') return String(value);
  if (value instanceof Date && !Number.isNaN(value.getTime())) return value.toISOString();
  throw new OutputError(
    `CSV cannot hold ${value instanceof Date ? 'an invalid Date' : kindOf(value)}, found in the column ` +
      `${JSON.stringify(column)}. Map it to text, or use saveAsJsonLines or saveAsParquet.`,
  );
}
