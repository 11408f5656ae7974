import {
  columnsOverValues,
  isValue,
  looksLikeHeader,
  namesPeriods,
  numbersColumns,
  standsOverValues,
} from './header-signs.js';
import { type SampleRow, usualWidth } from './sample-rows.js';

const MAX_PREAMBLE_ROWS = 40;

/** Indexes among the first rows. */
export interface HeaderChoice {
  /** Rows above it are titles. */
  readonly index: number;
  /** A later row that could be the header instead. Unless it is as likely, it only merits a warning. */
  readonly rival?: { readonly index: number; readonly isAsLikely: boolean };
}

/** `isSpaced` says that a space follows every delimiter, as it does in prose. */
export function detectHeader(rows: readonly SampleRow[], isSpaced: boolean): HeaderChoice {
  const underSummary = headerUnderSummary(rows);
  if (underSummary > 0) return { index: underSummary };
  const first = firstOfTable(rows);
  const index = first > 0 && isHeaderUnderTitles(rows, first, isSpaced) ? first : 0;
  return { index, rival: (index === 0 && rivalByShape(rows, first)) || rivalByValues(rows, index) };
}

const isPhrase = ({ cells }: SampleRow) => /\s/.test(cells[0]);
const hasGaps = ({ cells, span }: SampleRow) => cells.slice(1, span).includes('');

/** Banks put a narrow block of `key;value` rows and a blank line above the table, which may be the shorter of the two. */
function headerUnderSummary(rows: readonly SampleRow[]): number {
  let widest = 0;
  let widestSpan = 0;
  for (const [index, row] of rows.slice(0, MAX_PREAMBLE_ROWS).entries()) {
    const isWider = row.span > widestSpan && row.cells.length >= widest;
    if (widestSpan > 1 && isWider && row.followsBlank && !hasGaps(row) && standsOverValues(rows, index)) return index;
    // Numbers under a row of names are a table already.
    if (index === 1 && row.span > 2 && standsOverValues(rows, 0)) break;
    widest = Math.max(widest, row.cells.length);
    widestSpan = Math.max(widestSpan, row.span);
  }
  return 0;
}

/** The first row that is not shaped like a title. */
function firstOfTable(rows: readonly SampleRow[]): number {
  const { width } = usualWidth(
    rows.some(({ cells }) => cells.length > 1) ? rows.filter(({ cells }) => cells.length > 1) : rows,
  );
  const tableSpan = Math.max(...rows.filter(({ cells }) => cells.length === width).map(({ span }) => span));
  const firstFull = rows.findIndex(({ cells }) => cells.length === width);
  const isTitle = ({ span, cells }: SampleRow, index: number) =>
    span < tableSpan &&
    (span <= Math.max(1, tableSpan / 2) || (index < firstFull && cells.length < width && rows[firstFull].followsBlank));
  const first = rows.findIndex((row, index) => !isTitle(row, index));
  if (first < 0) return 0;
  return numbersColumns(rows[first]) && standsOverValues(rows, first + 1) ? first + 1 : first;
}

function isHeaderUnderTitles(rows: readonly SampleRow[], index: number, isSpaced: boolean): boolean {
  if (namesPeriods(rows, index)) return true;
  if (!looksLikeHeader(rows[index])) return false;
  if (rows[index].followsBlank || standsOverValues(rows, index)) return true;
  // One word above rows of text is as likely the header of a single column, and so is anything above `Smith, John`.
  if ((index === 1 && !isPhrase(rows[0])) || isSpaced) return false;
  // Only text, so the shape alone must tell: a lone cell above at least two full rows.
  const table = rows.slice(index);
  const isWide = table.some(({ span }) => span > 2) || table.every(({ span }) => span === 2);
  const lone = rows.slice(0, index).every(({ span, cells }) => span === 1 && (cells.length === 1 || isWide));
  return lone && table.length > 1 && table.every(({ cells }) => cells.length > 1);
}

/** A first row that leaves most columns unnamed may be a title that a spreadsheet padded to the table's width. */
function rivalByShape(rows: readonly SampleRow[], first: number): HeaderChoice['rival'] {
  const [top, row] = [rows[0], rows[first]];
  // A short first row needs no doubt: the records below it are refused as too long.
  if (first === 0 || top.cells.length < row.span || hasGaps(row) || rows.length === first + 1) return undefined;
  if (top.span > 1 && first > 1) return undefined;
  const isSetApart = row.followsBlank || isPhrase(top) || (row.span > 2 && looksLikeHeader(row));
  return { index: first, isAsLikely: top.span === 1 && isSetApart };
}

/** A row of names below the header, at which a column turns to numbers or dates for good. */
function rivalByValues(rows: readonly SampleRow[], header: number): HeaderChoice['rival'] {
  const last = Math.min(header + MAX_PREAMBLE_ROWS, rows.length - 3);
  for (let index = header + 1; index <= last; index++) {
    const row = rows[index];
    const isSetApart = row.followsBlank && !rows[index + 1].followsBlank;
    if ((index > header + 1 && !isSetApart) || hasGaps(row)) continue;
    const above = rows.slice(header + 1, index);
    const turns = (column: number) =>
      !isValue(row.cells[column]) && !above.some(({ cells }) => isValue(cells[column] ?? ''));
    if (columnsOverValues(rows, index, rows.length).some(turns)) {
      return { index, isAsLikely: isSetApart || hasGaps(rows[header]) };
    }
  }
  return undefined;
}
