import { InputError } from '../../errors.js';
import { HEAD_BYTES } from '../file-content.js';
import type { ReadEnvironment } from '../task-environment.js';
import { quoted } from '../text/bad-records.js';
import { countBreaks, LineBreaks } from '../text/line-breaks.js';
import type { TextFile } from '../text/text-file.js';
import { columnNames } from './column-names.js';
import { commentedTable, type FileTop, lineOf } from './commented-header.js';
import { detectDelimiter, evenDelimiters, isAlwaysSpaced } from './detect-delimiter.js';
import { detectHeader, type HeaderChoice } from './detect-header.js';
import { looksLikeData, tableAmong } from './header-signs.js';
import { readPreamble } from './preamble.js';
import { type SampleRow, sampleRows } from './sample-rows.js';
import type { CsvSettings } from './settings.js';
import type { Dialect } from './tokenizer.js';
import { w3cHeader } from './w3c-header.js';

/** Short of the head, so that the sample's last line seldom costs another request. */
const SAMPLE_BYTES = HEAD_BYTES * 0.75;
const ENOUGH_ROWS = 5;

/** How one file is laid out. Every task works it out from the file's first lines, and gets the same. */
export interface CsvStructure {
  readonly dialect: Dialect;
  /** Absent if rows are arrays, or the file is empty. */
  readonly names?: readonly string[];
  /** With the header's unnamed last fields, which are columns only in the rows that fill them. */
  readonly allNames?: readonly string[];
  /** Whether `#` lines among the records are the directives of a W3C log. */
  readonly hasDirectives?: boolean;
  /** Whether the header has one field and no delimiter was given, so that any in a record is part of its value. */
  readonly isOneColumn?: boolean;
  /** The delimiters that would cut every sampled row alike. */
  evenDelimiters(): string[];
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
    const base = dialectOf(settings);
    const log = (settings.header ?? true) === true ? w3cHeader(text, preamble, base) : undefined;
    const given = log?.delimiter ?? preamble.delimiter;
    const { delimiters, rival } = given
      ? { delimiters: [given] }
      : detectDelimiter(text, preamble.end, base, settings.likelyDelimiter);
    const dialect = { ...base, delimiter: delimiters[0] };
    const rows = sampleRows(text, preamble.end, dialect);
    // One whole row is enough once the sample is large: the next may be an unclosed quote.
    if (!isAll && rows.length < (end > SAMPLE_BYTES ? 1 : ENOUGH_ROWS) && end < file.maxRecordBytes) continue;
    if (delimiters.length > 1) {
      const choices = delimiters.map((delimiter) => JSON.stringify(delimiter)).join(' or ');
      throw new InputError(`${file.path}: the delimiter could be ${choices}. Say which with the delimiter option.`);
    }
    const top = { path: file.path, text, preamble, dialect, rows, isAll };
    const header: Header = log
      ? { names: columnNames({ cells: log.names }), end: log.end, sample: log.rows }
      : findHeader(top, settings, env);
    const { names, allNames, end: headerEnd } = header;
    const isOneColumn = !given && names?.length === 1 && (allNames ?? names).length === 1;
    if (!given) warnOfDelimiter(top, rival, settings, env);
    const sample = isOneColumn
      ? header.sample.map((row) => ({ ...row, cells: [row.cells.slice(0, row.span).join(dialect.delimiter)] }))
      : header.sample;
    const origin =
      file.origin +
      byteOfLine(file, bytes, headerEnd === text.length ? Infinity : countBreaks(text.slice(0, headerEnd)));
    const isSpaced = settings.trim === undefined && isAlwaysSpaced(text, rows, dialect);
    return {
      ...{
        dialect: { ...dialect, isSpaced },
        names,
        allNames,
        origin,
        sample,
        isOneColumn,
        hasDirectives: log !== undefined,
      },
      evenDelimiters: () => evenDelimiters(text, preamble.end, base),
    };
  }
}

function dialectOf({ quote = '"', escape: sign, escapeUnquoted, comment }: CsvSettings): Omit<Dialect, 'delimiter'> {
  return { quote, escape: escapeUnquoted ? (sign ?? '\\') : sign, escapesAll: escapeUnquoted, comment };
}

function warnOfDelimiter(
  { path, dialect, rows }: FileTop,
  rival: string | undefined,
  { header }: CsvSettings,
  env: ReadEnvironment,
): void {
  const { delimiter } = dialect;
  // With no header to refuse them, rows of any width pass.
  const uncut = header === false && delimiter !== ',' ? rows.filter(({ cells }) => cells.length === 1).length : 0;
  if (!rival && uncut <= rows.length / 4) return;
  const doubt = rival ? `${JSON.stringify(rival)} would fit too` : `${uncut} of its first ${rows.length} rows lack it`;
  env.warn({
    key: 'csv delimiter',
    text:
      `The delimiter of {count} file(s) is in doubt. That of ${path} was taken to be ${JSON.stringify(delimiter)}, but ` +
      `${doubt}. Say which it is with the delimiter option.`,
  });
}

interface Header extends Pick<CsvStructure, 'names' | 'allNames' | 'sample'> {
  /** Where in the text records start. */
  readonly end: number;
}

function findHeader(top: FileTop, settings: CsvSettings, env: ReadEnvironment): Header {
  const { header = true, skipLines, types = [] } = settings;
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
  const table = tableAmong(rows.slice(0, index));
  if (table) {
    const [first, second] = [rows[table.index], row].map(({ start }) => lineOf(text, start));
    throw new InputError(
      `${path} holds more than one table: ${table.length} rows from line ${first}, and another from line ${second}. ` +
        `Pass { skipLines: ${second - 1} } to read the second. For the first, read the rows with { header: false }, and choose them.`,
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
        `The header of ${path} was taken to be line ${above + 1}, and the ${above} line(s) above it to be a title, as in any other ` +
        `file like it. Pass { skipLines: ${above} } to confirm that, or another number to correct it.`,
    });
  }
  if (settings.header === undefined && !rival && looksLikeData(rows, index)) {
    env.warn({
      key: 'csv no header',
      text:
        `The first row of {count} file(s) looks like data, but was taken for the header, such as ${quoted(text.slice(row.start, row.end).trimEnd())} ` +
        `in ${path}. To keep such rows, pass { header: false } or { header: [the names] }. If it is the header, pass { header: true }.`,
    });
  }
  const sample = rows.slice(index + 1);
  const allNames = columnNames(row);
  // Trailing delimiters make no columns, unless there are values under them or they are given a type.
  const typed = types.map(([name]) => allNames.indexOf(name) + 1);
  const width = Math.max(1, row.span, ...sample.map(({ span }) => span), ...typed);
  return { names: allNames.slice(0, width), allNames, end: row.end, sample };
}

function byteOfLine(file: TextFile, bytes: Buffer, line: number): number {
  const breaks = new LineBreaks(file.charset);
  let at = 0;
  for (let passed = 0; passed < line && at >= 0; passed++) at = breaks.next(bytes, at);
  return at < 0 ? bytes.length : at;
}
