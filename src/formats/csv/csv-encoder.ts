import { OutputError } from '../../errors.js';
import { type Fields, getField, isRecord } from '../../values/records.js';
import { LineEncoder, loneSurrogate } from '../output/line-encoder.js';
import type { OpenPiece, RowEncoder } from '../output/row-encoder.js';
import type { ReadEnvironment } from '../task-environment.js';
import { quoted } from '../text/bad-records.js';
import { CsvText } from './csv-text.js';
import type { CsvOutput } from './settings.js';

/** What a file starts with: any byte-order mark, and the header. */
export function csvStart(format: CsvOutput, text: CsvText, names: readonly string[]): Buffer {
  const header = format.header && names.length > 0 ? `${text.line(names)}\n` : '';
  if (!header.isWellFormed()) throw loneSurrogate(header);
  return Buffer.from((format.bom ? '\ufeff' : '') + header);
}

/** Writes objects under a header of their keys, and arrays or single values as they are. */
export class CsvEncoder implements RowEncoder {
  readonly #text: CsvText;
  #names: string[];
  #known: Set<string>;
  #lines: LineEncoder<string> | undefined;
  #hasNames = false;
  /** Names in the columns option that no object has had. Absent before the first object. */
  #unmet: readonly string[] | undefined;
  readonly #open: OpenPiece;
  readonly #format: CsvOutput;
  readonly #env: Pick<ReadEnvironment, 'warn'>;

  constructor(open: OpenPiece, format: CsvOutput, env: Pick<ReadEnvironment, 'warn'>) {
    this.#open = open;
    this.#format = format;
    this.#env = env;
    this.#text = new CsvText(format);
    this.#names = [...(format.columns ?? [])];
    this.#known = new Set(this.#names);
    if (format.columns) this.#startPiece(true);
  }

  push(row: unknown): void {
    const values = isRecord(row) ? this.#valuesOf(row) : this.#cellsOf(row);
    this.#lines?.push(this.#text.line(values, this.#hasNames ? this.#names : undefined));
  }

  get heldBytes(): number {
    return this.#lines?.heldBytes ?? 0;
  }

  flush(): void {
    this.#lines?.flush();
  }

  end(): void {
    this.flush();
    for (const name of this.#unmet ?? []) {
      const text = `In {count} part(s) no row has ${quoted(name)}, which the columns option names, so saveAsCsv left it empty. Check its spelling.`;
      this.#env.warn({ key: `csv unmet ${name}`, text });
    }
    if (this.#text.formulas === 0) return;
    this.#env.warn({
      key: 'csv formulas',
      count: this.#text.formulas,
      text:
        "saveAsCsv put a ' before {count} cell(s) that a spreadsheet would run as a formula. " +
        'Pass { escapeFormulas: false } to write them as they are.',
    });
  }

  #valuesOf(row: Fields): unknown[] {
    this.#unmet ??= this.#format.columns ?? [];
    if (this.#unmet.length > 0) this.#unmet = this.#unmet.filter((name) => !Object.hasOwn(row, name));
    const keys = Object.keys(row);
    const names = this.#names;
    if (this.#hasNames && keys.length === names.length && keys.every((key, index) => key === names[index])) {
      return Object.values(row);
    }
    if (this.#lines && !this.#hasNames) throw mixedRows();
    const added = this.#format.columns ? [] : keys.filter((key) => !this.#known.has(key));
    if (added.length > 0 || !this.#lines) {
      this.#names = [...names, ...added];
      this.#known = new Set(this.#names);
      this.#startPiece(true);
    }
    return this.#names.map((name) => getField(row, name));
  }

  #cellsOf(row: unknown): unknown[] {
    const cells = Array.isArray(row) ? row : [row];
    const { columns } = this.#format;
    if (!this.#lines) this.#startPiece(false);
    if (this.#hasNames && !columns) throw mixedRows();
    if (cells.length === (columns?.length ?? Math.max(1, cells.length))) return cells;
    const wanted = columns ? `the columns option names ${columns.length}` : 'a CSV row needs at least one';
    throw new OutputError(`A row has ${cells.length} value(s), but ${wanted}.`);
  }

  #startPiece(hasNames: boolean): void {
    this.#lines?.end();
    this.#hasNames = hasNames;
    const formulas = this.#text.formulas;
    const isFirst = this.#lines === undefined;
    const sink = this.#open(hasNames ? this.#names.map((name) => [name, { type: 'unknown' }]) : undefined);
    const start = csvStart(this.#format, this.#text, hasNames ? this.#names : []);
    if (start.length > 0) sink.write(start);
    this.#lines = new LineEncoder<string>(sink, (line) => line);
    // The pieces will be joined under one header.
    if (!isFirst) this.#text.formulas = formulas;
  }
}

export function mixedRows(): OutputError {
  return new OutputError('saveAsCsv was given both objects and rows of other kinds. Map all rows to one kind.');
}
