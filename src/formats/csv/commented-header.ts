import { InputError } from '../../errors.js';
import { quoted } from '../text/bad-records.js';
import { countBreaks } from '../text/line-breaks.js';
import { isValue, looksLikeHeader, standsOverValues } from './header-signs.js';
import type { Preamble } from './preamble.js';
import { type SampleRow, sampleRows, usualWidth } from './sample-rows.js';
import type { Dialect } from './tokenizer.js';

export interface FileTop {
  readonly path: string;
  readonly text: string;
  readonly preamble: Preamble;
  readonly dialect: Dialect;
  /** Those after the preamble. */
  readonly rows: readonly SampleRow[];
  readonly isAll: boolean;
}

/** Where the table starts among the `#` lines. */
export interface CommentedTable {
  /** Its header first. */
  readonly rows: readonly SampleRow[];
  /** Whether a line above it was shaped like one of its records. */
  readonly skipsRecordLike: boolean;
}

export const lineOf = (text: string, at: number): number => countBreaks(text.slice(0, at)) + 1;

const isRemark = ({ cells }: SampleRow) => /^##|\s/.test(cells[0]);

/** A `#` line as wide as the table may be its header, as `#,name` and `# of votes,party` are, or a record like `#A1,3`. */
export function commentedTable(top: FileTop): CommentedTable | undefined {
  const wide = wideComments(top);
  if (wide.length === 0) return undefined;
  const rows = [...wide, ...top.rows];
  const index = headerAmong(wide, rows, top);
  return { rows: rows.slice(index), skipsRecordLike: !wide.slice(0, index).every(isRemark) };
}

/** The last of the `#` lines, back to one that does not fit the table. */
function wideComments({ text, preamble, dialect, rows }: FileTop): SampleRow[] {
  if (rows.length === 0) return [];
  const { width } = usualWidth(rows);
  const wide: SampleRow[] = [];
  // A line at a time, since a remark may open a quote and never close it.
  for (const start of preamble.comments.toReversed()) {
    const [row] = sampleRows(text.slice(0, wide.at(-1)?.start ?? preamble.end), start, dialect, 1);
    if (!row || row.cells.length !== width) break;
    wide.push(row);
  }
  wide.reverse();
  // A spreadsheet pads its remarks to the table's width.
  const firstFilled = wide.findIndex(({ span }) => span > width / 2);
  const isPadded = wide.length > 0 && isRemark(wide[wide.length - 1]) && wide[wide.length - 1].span <= width / 2;
  return firstFilled < 0 || isPadded ? [] : wide.slice(firstFilled);
}

/** An index among `all`, which is `wide` and then the rows below it. */
function headerAmong(wide: readonly SampleRow[], all: readonly SampleRow[], { path, text, rows }: FileTop): number {
  const last = wide[wide.length - 1];
  const [first, ...below] = rows;
  if (looksLikeHeader(first)) {
    if (isRemark(last)) {
      if (first.followsBlank || !below.every(looksLikeHeader)) return wide.length;
      const line = lineOf(text, last.start);
      throw new InputError(
        `${path}, line ${line}: ${quoted(text.slice(last.start, last.end).trimEnd())} could be a comment or the header. ` +
          `Pass { skipLines: ${line} } if it is a comment, or { skipLines: ${line - 1} } if it is the header.`,
      );
    }
    const isSetApart = first.followsBlank && !below[0]?.followsBlank;
    if (!first.cells.some(isValue) && (isSetApart || standsOverValues(rows, 0))) return wide.length;
  }
  const overValues = wide.findLastIndex((_, index) => standsOverValues(all, index));
  if (overValues >= 0) return overValues;
  const afterRemarks = wide.findLastIndex(isRemark) + 1;
  if (afterRemarks >= wide.length - 1) return wide.length - 1;
  const [top, bottom] = [wide[afterRemarks], last].map(({ start }) => lineOf(text, start));
  throw new InputError(
    `${path}: lines ${top} to ${bottom} start with #, and any of them could be the header. ` +
      `Pass the number of lines above the header, such as { skipLines: ${top - 1} } or { skipLines: ${bottom - 1} }.`,
  );
}
