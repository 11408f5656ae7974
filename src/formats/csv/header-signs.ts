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
