import { type Dialect, isEmptyRecord, Tokenizer } from './tokenizer.js';

const MAX_ROWS = 200;

export interface SampleRow {
  readonly cells: readonly string[];
  /** The cells up to the last one that is filled. */
  readonly span: number;
  readonly start: number;
  readonly end: number;
  readonly isMalformed: boolean;
  readonly followsBlank: boolean;
}

/** The first records of a text that are not empty. */
export function sampleRows(text: string, from: number, dialect: Dialect, most = MAX_ROWS): SampleRow[] {
  const tokenizer = new Tokenizer(dialect);
  tokenizer.feed(text);
  tokenizer.position = from;
  const rows: SampleRow[] = [];
  let followsBlank = false;
  while (rows.length < most && tokenizer.next()) {
    const isEmpty = isEmptyRecord(tokenizer);
    if (!isEmpty) {
      const cells = tokenizer.cells.slice(0, tokenizer.count).map((cell) => cell.trim());
      const { start, position: end, isMalformed } = tokenizer;
      const span = cells.findLastIndex((cell) => cell !== '') + 1;
      rows.push({ cells, span, start, end, isMalformed, followsBlank });
    }
    followsBlank = isEmpty;
  }
  return rows;
}

/** The commonest number of fields, the greater on a tie, and the share of the rows that have it. */
export function usualWidth(rows: readonly SampleRow[]): { width: number; share: number } {
  const counts = new Map<number, number>();
  for (const { cells, isMalformed } of rows) {
    if (!isMalformed) counts.set(cells.length, (counts.get(cells.length) ?? 0) + 1);
  }
  const [[width, count] = [1, 0]] = [...counts].sort((a, b) => b[1] - a[1] || b[0] - a[0]);
  return { width, share: count / Math.max(1, rows.length) };
}
