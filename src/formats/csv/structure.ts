import { InputError } from '../../errors.js';
import { HEAD_BYTES } from '../file-content.js';
import type { ReadEnvironment } from '../task-environment.js';
import { countBreaks, LineBreaks } from '../text/line-breaks.js';
import type { TextFile } from '../text/text-file.js';
import { columnNames } from './column-names.js';
import { commentedTable, type FileTop, lineOf } from './commented-header.js';
import { detectDelimiter, isAlwaysSpaced } from './detect-delimiter.js';
import { detectHeader, type HeaderChoice } from './detect-header.js';
import { readPreamble } from './preamble.js';
import { type SampleRow, sampleRows } from './sample-rows.js';
import type { CsvSettings } from './settings.js';
import type { Dialect } from './tokenizer.js';

/** Short of the head, so that the sample's last line seldom costs another request. */
const SAMPLE_BYTES = HEAD_BYTES * 0.75;
const ENOUGH_ROWS = 5;

/** How one file is laid out. Every task works it out from the file's first lines, and gets the same. */
export interface CsvStructure {
  readonly dialect: Dialect;
  /** Absent if rows are arrays, or the file is empty. */
  readonly names?: readonly string[];
  /** The byte at which records start. */
  readonly origin: number;
  /** The first records. */
  readonly sample: readonly SampleRow[];
}

export async function readStructure(
  file: TextFile,
  settings: CsvSettings,
  env: ReadEnvironment,
): Promise<CsvStructure> {
  for (let end = SAMPLE_BYTES; ; end = Math.min(8 * end, file.maxRecordBytes)) {
    const chunks: Buffer[] = [];
    let text = '';
    for await (const block of file.blocks({ end })) {
      chunks.push(block.bytes);
      text += await file.decode(block);
    }
    const bytes = Buffer.concat(chunks);
    const isAll = file.origin + bytes.length < end;
    const preamble = readPreamble(text, settings);
    const delimiters = preamble.delimiter
      ? [preamble.delimiter]
      : detectDelimiter(text, preamble.end, dialectOf(settings));
    const dialect = { ...dialectOf(settings), delimiter: delimiters[0] };
    const rows = sampleRows(text, preamble.end, dialect);
    // One whole row is enough once the sample is large: the next may be an unclosed quote.
    if (!isAll && rows.length < (end > SAMPLE_BYTES ? 1 : ENOUGH_ROWS) && end < file.maxRecordBytes) continue;
    if (delimiters.length > 1) {
      const choices = delimiters.map((delimiter) => JSON.stringify(delimiter)).join(' or ');
      throw new InputError(`${file.path}: the delimiter could be ${choices}. Say which with the delimiter option.`);
    }
    const top = { path: file.path, text, preamble, dialect, rows, isAll };
    const { names, end: headerEnd, sample } = findHeader(top, settings, env);
    const origin =
      file.origin +
      byteOfLine(file, bytes, headerEnd === text.length ? Infinity : countBreaks(text.slice(0, headerEnd)));
    const isSpaced = settings.trim === undefined && isAlwaysSpaced(text, rows, dialect);
    return { dialect: { ...dialect, isSpaced }, names, origin, sample };
  }
}

function dialectOf({ quote = '"', escape: escapeSign, comment }: CsvSettings): Omit<Dialect, 'delimiter'> {
  return { quote, escape: escapeSign, comment };
}

function findHeader(top: FileTop, { header = true, skipLines }: CsvSettings, env: ReadEnvironment) {
  const { path, text, preamble } = top;
  if (header !== true) return { names: header || undefined, end: preamble.skipped, sample: top.rows };
  const commented = commentedTable(top);
  const rows = commented?.rows ?? top.rows;
  const isSettled = rows.length !== top.rows.length || skipLines !== undefined || rows.length === 0;
  const { index, rival }: HeaderChoice = isSettled
    ? { index: 0 }
    : detectHeader(rows, isAlwaysSpaced(text, rows, top.dialect));
  const row = rows[index];
  const { quote } = top.dialect;
  if (!row && top.isAll && !(quote && text.includes(quote, preamble.end))) return { end: text.length, sample: [] };
  if (!row || row.isMalformed) {
    throw new InputError(
      `${path}, line ${lineOf(text, row?.start ?? preamble.end)}: the header has a quote that is not closed properly, or there is no header. ` +
        'Check the delimiter, quote and skipLines options.',
    );
  }
  if (rival) {
    const [taken, other] = [row, rows[rival.index]].map(({ start }) => lineOf(text, start));
    const doubt =
      `${path}: the header could be line ${taken} or line ${other}. ` +
      `Pass { skipLines: ${taken - 1} } or { skipLines: ${other - 1} } to say which.`;
    if (rival.isAsLikely) throw new InputError(doubt);
    env.warn({ key: 'csv header', text: `${doubt} Line ${taken} was taken, as in any other file like it.` });
  } else if (index > 0 || commented?.skipsRecordLike) {
    const above = lineOf(text, row.start) - 1;
    env.warn({
      key: 'csv titles',
      text:
        `The header of ${path} was taken to be line ${above + 1}, and what is above it to be a title, as in any other ` +
        `file like it. Pass { skipLines: ${above} } to confirm that, or another number to correct it.`,
    });
  }
  const sample = rows.slice(index + 1);
  return { names: columnNames(row, sample), end: row.end, sample };
}

function byteOfLine(file: TextFile, bytes: Buffer, line: number): number {
  const breaks = new LineBreaks(file.charset);
  let at = 0;
  for (let passed = 0; passed < line && at >= 0; passed++) at = breaks.next(bytes, at);
  return at < 0 ? bytes.length : at;
}
