import { type SampleRow, usualWidth } from './sample-rows.js';

const isValue = (cell: string) => /^[-+(€$£]?\d[\d\s.,:/%€)TZ+-]*$/.test(cell);
const isYear = (cell: string) => /^(19|20)\d\d$/.test(cell);

/** Names, and perhaps years after them, but no other numbers or dates. */
export function looksLikeHeader({ cells }: SampleRow): boolean {
  return cells.every((cell, index) => !isValue(cell) || (index > 0 && isYear(cell)));
}

/** The index of the header among the first rows. Rows above it are titles. */
export function detectHeader(rows: readonly SampleRow[]): number {
  const { width } = usualWidth(
    rows.some(({ cells }) => cells.length > 1) ? rows.filter(({ cells }) => cells.length > 1) : rows,
  );
  const tableSpan = Math.max(...rows.filter(({ cells }) => cells.length === width).map(({ span }) => span));
  const firstFull = rows.findIndex(({ cells }) => cells.length === width);
  const isTitle = ({ span, cells }: SampleRow, index: number) =>
    span < tableSpan &&
    (span <= Math.max(1, tableSpan / 2) || (index < firstFull && cells.length < width && rows[firstFull].followsBlank));
  let header = rows.findIndex((row, index) => !isTitle(row, index));
  if (header < 0) return 0;
  if (numbersColumns(rows[header]) && standsOverValues(rows, header + 1)) header++;
  if (header === 0 || !looksLikeHeader(rows[header])) return 0;
  if (rows[header].followsBlank || standsOverValues(rows, header)) return header;
  // One word above rows of text is as likely the header of a single column.
  if (header === 1 && !/\s/.test(rows[0].cells[0])) return 0;
  // Only text, so the shape alone must tell: a lone cell above at least two full rows.
  const lone = rows.slice(0, header).every(({ span, cells }) => span === 1 && (cells.length === 1 || tableSpan > 2));
  const table = rows.slice(header);
  return lone && table.length > 1 && table.every(({ cells }) => cells.length > 1) ? header : 0;
}

/** Statistical offices put `1, 2, 3…` above the names. */
function numbersColumns({ cells }: SampleRow): boolean {
  const filled = cells.filter((cell) => cell !== '');
  const numbers = filled.slice(filled[0] === '1' ? 0 : 1);
  return numbers.length >= 3 && numbers.every((cell, index) => cell === String(index + 1));
}

/** Whether a row holds names, and some column below it only numbers or dates. */
function standsOverValues(rows: readonly SampleRow[], index: number): boolean {
  const below = rows.slice(index + 1, index + 21);
  if (below.length === 0 || !looksLikeHeader(rows[index])) return false;
  return rows[index].cells.some((name, column) => {
    const filled = below.map(({ cells }) => cells[column] ?? '').filter((cell) => cell !== '');
    const isName = name !== '' && (!isValue(name) || !filled.some(isYear));
    return isName && filled.length > 0 && filled.every(isValue);
  });
}

/** An unnamed column is `_c` and its index, as in Spark. A repeated name gets `_2`, `_3` and so on. */
export function columnNames(header: SampleRow, below: readonly SampleRow[]): string[] {
  // Trailing delimiters make no columns, unless there are values under them.
  const width = Math.min(header.cells.length, Math.max(1, header.span, ...below.map(({ span }) => span)));
  const written = new Set(header.cells);
  const taken = new Set<string>();
  const repeats = new Map<string, number>();
  return header.cells.slice(0, width).map((cell, index) => {
    const base = cell || `_c${index}`;
    let name = base;
    while (taken.has(name) || (name !== cell && written.has(name))) {
      repeats.set(base, (repeats.get(base) ?? 1) + 1);
      name = `${base}_${repeats.get(base)}`;
    }
    taken.add(name);
    return name;
  });
}
