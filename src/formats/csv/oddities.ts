import type { ReadEnvironment } from '../task-environment.js';
import { quoted } from '../text/bad-records.js';
import { splitLines } from '../text/line-breaks.js';
import { usualWidth } from './sample-rows.js';
import type { CsvSettings } from './settings.js';
import type { CsvStructure } from './structure.js';
import type { Tokenizer } from './tokenizer.js';

export const QUOTE_ADVICE = 'If quotes are ordinary characters in this file, pass { quote: false }.';
export const ESCAPE_ADVICE = 'If it escapes the delimiter or line break after it, pass { escapeUnquoted: true }.';

const TOTAL = /^\s*((grand )?totals?|sum|summe|gesamt|合计|总计|合計):?\s*$/i;

/** Warns of the records that can be read in two ways. Each method looks at the tokenizer's current record. */
export class Oddities {
  readonly #path: string;
  readonly #record: Tokenizer;
  readonly #structure: CsvStructure;
  readonly #settings: CsvSettings;
  readonly #env: ReadEnvironment;
  readonly #escape: string;
  readonly #width: number;
  /** Whether all the first records have that many fields. */
  readonly #isEven: boolean;

  constructor(path: string, record: Tokenizer, structure: CsvStructure, settings: CsvSettings, env: ReadEnvironment) {
    this.#path = path;
    this.#record = record;
    this.#structure = structure;
    this.#settings = settings;
    this.#env = env;
    this.#escape = settings.escape ?? '\\';
    this.#width = structure.names?.length ?? usualWidth(structure.sample).width;
    this.#isEven = structure.sample.every(({ cells }) => cells.length === this.#width);
  }

  /** Joining files leaves their headers among the rows. Such a row may be data, so it is kept. */
  checkRepeatedHeader(): void {
    const { names = [] } = this.#structure;
    if (names.length < 2 || names.some((name, index) => name !== this.#record.cells[index])) return;
    const text = `${this.#path} has a row that repeats its header, and it was read as data. Filter it out if it is not.`;
    this.#env.warn({ key: 'csv repeated header', text });
  }

  /** Words in the first cell, and nothing in the others. */
  loneText(): string | undefined {
    const { cells, count } = this.#record;
    const isWide = (this.#structure.names?.length ?? 0) > 1;
    return isWide && cells.slice(1, count).every((cell) => cell.trim() === '') && /\p{L}/u.test(cells[0])
      ? cells[0]
      : undefined;
  }

  /** Spreadsheets pad a footnote to the table's width. Such a row may be data, so it is kept. */
  warnOfNote(note: string): void {
    const text = `${this.#path} has a row that looks like a note, ${quoted(note)}, and it was read as data. Filter it out if it is not.`;
    this.#env.warn({ key: 'csv note', text });
  }

  /** A spreadsheet's last row may add up the others. It may be data, so it is kept. */
  checkTotal(lastLabel: string): void {
    if (!TOTAL.test(lastLabel) || this.#width < 2) return;
    const text = `${this.#path} ends in a row that looks like a total, ${quoted(lastLabel)}, and it was read as data. Filter it out if it is not.`;
    this.#env.warn({ key: 'csv total', text });
  }

  /** Whether an empty record could be a row of nulls, as a blank line in a wider table could not. */
  isRowOfNulls(): boolean {
    const { cells, count } = this.#record;
    return count >= this.#width && (count > 1 || cells[0] === '');
  }

  warnOfEmptyRow(): void {
    this.#env.warn({
      key: 'csv empty rows',
      text:
        `Left out {count} row(s) that have only empty fields, such as in ${this.#path}. If they are rows of nulls, pass ` +
        "{ emptyRows: 'keep' }, or else { emptyRows: 'skip' }.",
    });
  }

  /** A field that merely starts with a quote takes in all the rows up to the next one. */
  checkSwallowedRows(): void {
    if (this.#settings.quote !== undefined || this.#width < 2) return;
    const { cells, count, hasQuotes } = this.#record;
    const { delimiter } = this.#structure.dialect;
    const holdsRows = (cell: string) => /[\r\n]/.test(cell) && cell.includes(delimiter);
    if (!hasQuotes || !cells.slice(0, count).some(holdsRows)) return;
    const lines = splitLines(cells.slice(0, count).join(delimiter)).filter((line) => line !== '');
    if (lines.length < 2 || lines.some((line) => line.split(delimiter).length !== this.#width)) return;
    this.#env.warn({
      key: 'csv swallowed rows',
      count: lines.length - 1,
      text:
        `{count} line(s) that look like rows were read as part of a quoted field, such as ${quoted(lines[1])} in ` +
        `${this.#path}. ${QUOTE_ADVICE} If they are not, pass { quote: '"' }.`,
    });
  }

  /** Whether any record of a text could have an escape sign before a delimiter or a line break. */
  mayHaveEscapes(text: string): boolean {
    if (this.#settings.escapeUnquoted !== undefined || this.#escape === this.#structure.dialect.quote) return false;
    return (
      text.includes(this.#escape) &&
      [this.#structure.dialect.delimiter, '\n', '\r'].some((sign) => text.includes(this.#escape + sign))
    );
  }

  /** The first field that ends in the escape sign. */
  endsInEscape(): string | undefined {
    const { cells, count, hasQuotes, line } = this.#record;
    if (hasQuotes && line?.includes(this.#escape + this.#structure.dialect.quote)) return undefined;
    return cells.slice(0, count).find((cell) => cell.endsWith(this.#escape));
  }

  /** A Windows path may end in a backslash too, so without the `escape` option it counts only among rows of uneven width. */
  checkEscapes(): void {
    const cell = this.endsInEscape();
    if (cell === undefined || (!this.#settings.escape && this.#record.count === this.#width && this.#isEven)) return;
    this.#env.warn({
      key: 'csv escapes',
      text:
        `{count} row(s) have a field that ends in ${this.#escape} outside quotes, such as ${quoted(cell)} in ${this.#path}, ` +
        `and that was kept as text. ${ESCAPE_ADVICE} If not, pass { escapeUnquoted: false }.`,
    });
  }

  warnOfOneColumn(line: string): void {
    this.#env.warn({
      key: 'csv one column',
      text:
        `The header of ${this.#path} has one name, so {count} row(s) such as ${quoted(line)} were read as one value each. ` +
        'If the file has more columns, set the skipLines or header option. If not, give a delimiter that it does not hold.',
    });
  }
}
