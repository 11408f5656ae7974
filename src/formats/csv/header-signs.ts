import type { SampleRow } from './sample-rows.js';

const MAX_ROWS_BELOW = 20;

export const isValue = (cell: string) => /^[-+(€$£]?\d[\d\s.,:/%€)TZ+-]*$/.test(cell);
const isYear = (cell: string) => /^(19|20)\d\d$/.test(cell);
const isPeriod = (cell: string) => /^((19|20)\d\d([-/]\d\d?){0,2}|\d\d?([-/.])\d\d?\4\d{2,4})$/.test(cell);

/** A word that stands in for a number, and so neither names a column nor makes it one of text. */
export const isPlaceholder = (cell: string) =>
  /^(#?n[/.]?a\.?|nan|nat|null|none|nil|-?inf|unknown|\\n|#\S+[!?]|[-–—.…?*x]+)$/i.test(cell);

/** Names, and perhaps years after them, but no other numbers or dates. */
export function looksLikeHeader({ cells }: SampleRow): boolean {
  return cells.every((cell, index) => !isValue(cell) || (index > 0 && isYear(cell)));
}

/** Whether the columns are years, months or days, with other things under them. */
export function namesPeriods(rows: readonly SampleRow[], index: number): boolean {
  const { cells } = rows[index];
  const below = rows[index + 1]?.cells;
  const values = cells.filter(isValue);
  if (!below || values.length < 2 || new Set(values).size < values.length) return false;
  return cells.every((cell, column) => !isValue(cell) || (isPeriod(cell) && !isPeriod(below[column] ?? '')));
}

/** Statistical offices put `1, 2, 3…` above the names. */
export function numbersColumns({ cells }: SampleRow): boolean {
  const filled = cells.filter((cell) => cell !== '');
  const numbers = filled.slice(filled[0] === '1' ? 0 : 1);
  return numbers.length >= 3 && numbers.every((cell, index) => cell === String(index + 1));
}

/** The columns in which a row of names has only numbers or dates below it. */
export function columnsOverValues(rows: readonly SampleRow[], index: number, depth = MAX_ROWS_BELOW): number[] {
  const below = rows.slice(index + 1, index + 1 + depth);
  if (below.length === 0 || !looksLikeHeader(rows[index])) return [];
  return rows[index].cells.flatMap((name, column) => {
    if (name === '' || (isPlaceholder(name) && !/^x$/i.test(name))) return [];
    const filled = below.map(({ cells }) => cells[column] ?? '').filter((cell) => cell !== '' && !isPlaceholder(cell));
    const isName = !isValue(name) || !filled.some(isYear);
    return isName && filled.length > 0 && filled.every(isValue) ? [column] : [];
  });
}

export const standsOverValues = (rows: readonly SampleRow[], index: number): boolean =>
  columnsOverValues(rows, index).length > 0;

/** What no one calls a column: a number or a date, a truth value, an id or an address. */
const isDatum = (cell: string) =>
  isValue(cell) ||
  /^(true|false|-?[\d.]+e[-+]?\d+|[\da-f-]{32,}|\S+@\S+\.\w+|\w+:\/\/\S+|\d\S* \d\d:\d\d.*)$/i.test(cell);

/** Whether a row that was taken for the header is of a kind with those below it. */
export function looksLikeData(rows: readonly SampleRow[], index: number): boolean {
  const { cells } = rows[index];
  // Joined files repeat their header.
  const below = rows.slice(index + 1).filter((row) => row.cells.some((cell, column) => cell !== cells[column]));
  if (namesPeriods(rows, index)) return false;
  const verdicts = cells.map((name, column) => {
    const filled = below.map((row) => row.cells[column] ?? '').filter((cell) => cell !== '' && !isPlaceholder(cell));
    if (name === '' || isPlaceholder(name)) return undefined;
    if (isPeriod(name) && !isYear(name) && !filled.every(isPeriod)) return undefined;
    if (!isDatum(name))
      return filled.length > 0 && filled.every(isDatum) ? 'name' : filled.includes(name) ? 'datum' : undefined;
    return filled.every(isDatum) && (!isYear(name) || filled.every((cell) => /^\d{4}$/.test(cell)))
      ? 'datum'
      : undefined;
  });
  return verdicts.includes('datum') && !verdicts.includes('name');
}

const MIN_TABLE_ROWS = 5;
/** Statements open with a block of `key;value` rows, so two columns are a table only if they go on for long. */
const MIN_PAIR_ROWS = 15;

/** Where a table starts among rows that were taken for titles, and its length. */
export function tableAmong(rows: readonly SampleRow[]): { index: number; length: number } | undefined {
  for (let index = 0, end = 1; index < rows.length; index = end++) {
    const { span } = rows[index];
    const goesOn = (row: SampleRow) =>
      row.span > 1 && row.span <= span && !row.followsBlank && !row.cells[0].endsWith(':');
    while (end < rows.length && goesOn(rows[end])) end++;
    if (end - index >= (span > 2 ? MIN_TABLE_ROWS : MIN_PAIR_ROWS)) return { index, length: end - index };
  }
  return undefined;
}
