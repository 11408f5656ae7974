import { InputError } from '../../errors.js';
import type { InputFile } from '../../protocol/files.js';
import { recordOfCells } from '../row-maker.js';
import { type ColumnRange, rangeOfValue } from '../skipping.js';
import { quoted } from '../text/bad-records.js';
import { CellError } from './cell-error.js';
import { isPlaceholder } from './header-signs.js';
import type { CsvColumnType } from './options.js';
import { parseDate } from './parse-date.js';
import { markShownBy, type NumberStyle, numberParser, parseBigInt } from './parse-number.js';
import type { CsvSettings } from './settings.js';
import type { CsvStructure } from './structure.js';
import { hasAsciiEnds } from './tokenizer.js';

const BOOLEANS = new Map([
  ...['true', 't', 'yes', 'y', '1'].map((word) => [word, true] as const),
  ...['false', 'f', 'no', 'n', '0'].map((word) => [word, false] as const),
]);

interface TypedColumn {
  readonly index: number;
  readonly name: string;
  readonly keepsSpaces: boolean;
  readonly parse: (text: string) => unknown;
}

/** Turns a record's fields into a row: an object or an array, with the typed columns parsed. */
export class RowBuilder {
  /** How many fields a record has, if rows are objects. */
  readonly width: number | undefined;
  /** Those of the folders' columns, and empty ones for the typed columns that only other files have. */
  readonly #addedCells: readonly string[];
  readonly #typed: readonly TypedColumn[];
  readonly #nulls: ReadonlySet<string> | undefined;
  readonly #make: ((cells: readonly unknown[]) => unknown) | undefined;
  readonly #names: readonly string[] | undefined;
  readonly #settings: CsvSettings;

  constructor({ path, columns = [] }: InputFile, structure: CsvStructure, settings: CsvSettings) {
    this.#settings = settings;
    const inFolders = structure.names ? columns.filter(({ name }) => !structure.names?.includes(name)) : [];
    const present = structure.names && [...structure.names, ...inFolders.map(({ name }) => name)];
    const absent = settings.addedColumns?.filter((name) => present?.includes(name) === false) ?? [];
    const names = present && [...present, ...absent];
    this.width = structure.names?.length;
    this.#addedCells = [...inFolders.map(({ text }) => text ?? ''), ...absent.map(() => '')];
    this.#names = names;
    this.#make = names && recordOfCells(names, settings.scan?.fields);
    this.#nulls = settings.nullValues && new Set(settings.nullValues);
    this.#typed = (settings.types ?? []).map(([name, type]) => {
      const index = names ? names.indexOf(name) : /^\d+$/.test(name) ? Number(name) : -1;
      if (index < 0) throw unknownColumn(path, name, names);
      const inFolder = index >= (this.width ?? Number.POSITIVE_INFINITY);
      const style = () => (inFolder ? { mark: '.' as const } : numberStyle(structure, index, settings));
      return { index, name, keepsSpaces: type === 'string', parse: parserOf(type, style, settings) };
    });
  }

  /** Uses `fields` as its own scratch space. Throws a CellError that names the column. */
  build(fields: string[], count: number): unknown {
    const cells: unknown[] = fields;
    const width = this.width ?? count;
    for (let index = count; index < width; index++) cells[index] = '';
    if (this.#settings.trim) for (let index = 0; index < width; index++) cells[index] = fields[index].trim();
    const addedCells = this.#addedCells;
    for (let index = 0; index < addedCells.length; index++) cells[width + index] = addedCells[index];
    for (const column of this.#typed) {
      if (column.index < width + addedCells.length) cells[column.index] = this.#parse(column, fields[column.index]);
    }
    return this.#make ? this.#make(cells) : cells.slice(0, count);
  }

  /** What every row has in a column that a folder stands for. */
  rangeOf(name: string): ColumnRange | undefined {
    const index = this.#names?.indexOf(name) ?? -1;
    const cell = this.#addedCells[index - (this.width ?? 0)];
    const column = this.#typed.find((typed) => typed.index === index);
    try {
      return cell === undefined ? undefined : rangeOfValue(column ? this.#parse(column, cell) : cell);
    } catch (error) {
      if (error instanceof CellError) return undefined;
      throw error;
    }
  }

  #parse({ name, keepsSpaces, parse }: TypedColumn, cell: string): unknown {
    const text = keepsSpaces || hasAsciiEnds(cell) ? cell : cell.trim();
    if (text === '' || this.#nulls?.has(text)) return null;
    try {
      return parse(text);
    } catch (error) {
      if (!(error instanceof CellError)) throw error;
      const hint = isPlaceholder(text) ? ' If it means no value, list it in nullValues.' : '';
      throw new CellError(`${quoted(text)} in the column ${quoted(name)} ${error.message}${hint}`, error.isAmbiguous);
    }
  }
}

function parserOf(
  type: CsvColumnType,
  style: () => NumberStyle,
  { dateOrder }: CsvSettings,
): (text: string) => unknown {
  if (type === 'string') return (text) => text;
  if (type === 'date') return (text) => parseDate(text, dateOrder);
  if (type === 'boolean') return parseBoolean;
  const known = style();
  return type === 'number' ? numberParser(known) : (text) => parseBigInt(text, known);
}

function parseBoolean(text: string): boolean {
  const value = BOOLEANS.get(text.toLowerCase());
  if (value === undefined) throw new CellError('is not true or false.');
  return value;
}

/** The option decides, then the column's first cells, then those of the other number columns. */
function numberStyle(
  { sample, dialect, names }: CsvStructure,
  index: number,
  { decimal, types = [] }: CsvSettings,
): NumberStyle {
  const cellsOf = (column: number) => sample.map(({ cells }) => cells[column] ?? '');
  const numberColumns = types
    .filter(([, type]) => type === 'number')
    .map(([name]) => names?.indexOf(name) ?? Number(name));
  const own = decimal ?? markShownBy(cellsOf(index));
  const mark = own ?? markShownBy(numberColumns.flatMap(cellsOf));
  // Spreadsheets write semicolons where the comma is the decimal mark.
  const suggestsComma = dialect.delimiter === ';';
  if (mark) return { mark, isLikely: !own && mark === '.' && suggestsComma };
  if (suggestsComma) return {};
  const columns = Array.from({ length: sample[0]?.cells.length ?? 0 }, (_, column) => cellsOf(column));
  const hasDecimalCommas = (cells: string[]) => markShownBy(cells.filter((cell) => cell.includes(','))) === ',';
  return columns.some(hasDecimalCommas) ? {} : { mark: '.', isLikely: true };
}

function unknownColumn(path: string, name: string, names: readonly string[] | undefined): InputError {
  const known = names
    ? `Its columns are ${names.slice(0, 30).map(quoted).join(', ')}${names.length > 30 ? ' and more' : ''}. ` +
      'If those are not its header, set skipLines or delimiter.'
    : 'Under { header: false } columns go by position, from 0.';
  return new InputError(`${path} has no column ${quoted(name)}, which the types option names. ${known}`);
}
