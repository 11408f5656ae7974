import { isValue } from './header-signs.js';
import { type SampleRow, sampleRows, usualWidth } from './sample-rows.js';
import type { Dialect } from './tokenizer.js';

/** Ctrl-A, which Hive and Athena write. */
const HIVE = '\x01';
const CANDIDATES = [',', ';', '\t', '|'];

interface Fit {
  readonly delimiter: string;
  readonly rows: readonly SampleRow[];
  readonly width: number;
  readonly share: number;
  /** Whether the first row is cut too. A sign that is only in the values leaves the header whole. */
  readonly cutsFirstRow: boolean;
}

export interface DelimiterChoice {
  /** More than one means that the file cannot tell. */
  readonly delimiters: readonly string[];
  /** One that lost on weak evidence. */
  readonly rival?: string;
}

const isEven = (rows: readonly SampleRow[], least: number) =>
  rows.length > 0 &&
  rows.every(
    ({ cells, isMalformed }) => !isMalformed && cells.length >= least && cells.length === rows[0].cells.length,
  );

/** The usual signs that cut every row into the same number of fields. */
export function evenDelimiters(text: string, from: number, dialect: Omit<Dialect, 'delimiter'>): string[] {
  return [HIVE, ...CANDIDATES].filter((delimiter) => isEven(sampleRows(text, from, { ...dialect, delimiter }), 2));
}

/** `likely` is what the files that are read with this one have. */
export function detectDelimiter(
  text: string,
  from: number,
  dialect: Omit<Dialect, 'delimiter'>,
  likely?: string,
): DelimiterChoice {
  const rowsBy = (delimiter: string) =>
    text.includes(delimiter, from) ? sampleRows(text, from, { ...dialect, delimiter }) : [];
  if (likely && isEven(rowsBy(likely), 2)) return { delimiters: [likely] };
  // Hive quotes nothing, and no text holds its sign.
  const lines = text.includes(HIVE) ? sampleRows(text, from, { delimiter: HIVE, quote: false }) : [];
  if (lines.length > 0 && lines.every(({ cells }) => cells.length > 1)) return { delimiters: [HIVE] };
  const tied = bestFits(text, from, dialect);
  const spaced = rowsBy(' ');
  if (isEven(spaced, 3) && isLog(spaced, tied, text)) return { delimiters: [' '] };
  if (tied.length === 0)
    return { delimiters: [','], rival: isEven(spaced, spaced.length > 2 ? 3 : 5) ? ' ' : undefined };
  const likeliest = breakTie(tied, SURE_TIE_BREAKS);
  const chosen = breakTie(likeliest, WEAK_TIE_BREAKS);
  const rival = likeliest.find((fit) => !chosen.includes(fit))?.delimiter;
  return { delimiters: chosen.map(({ delimiter }) => delimiter), rival };
}

/** A phrase has spaces too. A log's are between quoted fields, or between many fields of which most are numbers. */
function isLog(rows: readonly SampleRow[], rivals: readonly Fit[], text: string): boolean {
  const lines = rows.map(({ start, end }) => text.slice(start, end));
  const unquoted = lines.map((line) => line.replace(/"[^"]*"/g, '')).join('');
  if (rivals.some(({ delimiter }) => unquoted.includes(delimiter)) || quotesInValues({ rows }) > 0) return false;
  const isNumeric = (_: string, column: number) => {
    const cells = rows.map((row) => row.cells[column]);
    // The first row may be a header.
    return cells.some(isValue) && cells.slice(1).every((cell) => cell === '-' || isValue(cell));
  };
  const numeric = rows[0].cells.filter(isNumeric).length;
  const hasQuotedFields = lines.every((line) => / "[^" ]* [^"]*"( |\s*$)/.test(line));
  return hasQuotedFields ? numeric > 0 : rows[0].cells.length >= 5 && numeric > rows[0].cells.length / 2;
}

/** The signs that cut the most rows into the same number of fields. */
function bestFits(text: string, from: number, dialect: Omit<Dialect, 'delimiter'>): Fit[] {
  const fits = CANDIDATES.filter((delimiter) => delimiter !== dialect.quote && text.includes(delimiter, from))
    .map((delimiter): Fit => {
      const rows = sampleRows(text, from, { ...dialect, delimiter });
      const cutRows = rows.filter(({ cells }) => cells.length > 1);
      const { width, share } = usualWidth(cutRows);
      const cutsFirstRow = rows.length > 0 && rows[0].cells.length > 1 && !rows[0].isMalformed;
      // Rows of uneven width still speak for a sign that is in all of them.
      const wellCut = cutRows.filter(({ isMalformed }) => !isMalformed).length;
      return { delimiter, rows, width, share: (share * cutRows.length + wellCut) / 2 / rows.length, cutsFirstRow };
    })
    .filter(({ share, cutsFirstRow, rows }) => cutsFirstRow || share > 0.5 || endsEvenly(rows));
  const score = ({ share, cutsFirstRow, width, rows }: Fit) =>
    share + (cutsFirstRow && rows[0].cells.length >= width ? 0.5 : 0);
  const best = Math.max(...fits.map(score));
  return fits.filter((fit) => score(fit) === best);
}

/** Whether the header and every sampled row have one space after each delimiter. */
export function isAlwaysSpaced(text: string, rows: readonly SampleRow[], { delimiter, quote }: Dialect): boolean {
  const cutRows = rows.filter(({ cells }) => cells.length > 1);
  const isSpaced = ({ start, end }: SampleRow) => {
    const line = text.slice(start, end).trimEnd();
    const unquoted = quote ? line.split(quote).filter((_, index) => index % 2 === 0) : [line];
    const [, ...fields] = unquoted.join(quote || '').split(delimiter);
    // Many parsers refuse a space before a quote, so careful writers leave that one out.
    return fields.every(
      (field, index) => /^ (?! )/.test(field) || field[0] === quote || (field === '' && index === fields.length - 1),
    );
  };
  if (cutRows.length < 2 || cutRows[0].span < 2) return false;
  return text.slice(cutRows[0].start, cutRows[0].end).includes(`${delimiter} `) && cutRows.every(isSpaced);
}

/** A short table under a long title. */
function endsEvenly(rows: readonly SampleRow[]): boolean {
  const first = rows.findIndex(({ cells }) => cells.length > 1);
  const table = rows.slice(first);
  return first >= 0 && table.length > 1 && table.every(({ cells }) => cells.length === table[0].cells.length);
}

const quotesInValues = ({ rows }: Pick<Fit, 'rows'>) =>
  rows
    .flatMap(({ cells }) => cells)
    .join('')
    .split('"').length - 1;

const countCells = ({ rows }: Fit, isCounted: (cell: string) => boolean) =>
  rows.flatMap(({ cells }) => cells).filter(isCounted).length;
const isUnbalanced = (cell: string) => cell.split(/[([{]/).length !== cell.split(/[)\]}]/).length;
const hasNumbers = (fit: Fit) => countCells(fit, (cell) => /^-?\d+(\.\d+)?$/.test(cell)) >= fit.rows.length;

type TieBreak = (fit: Fit, tied: readonly Fit[]) => boolean;

/** In order of weight. One that no fit passes is ignored. */
const SURE_TIE_BREAKS: readonly TieBreak[] = [
  // Under the wrong sign, quotes fall in the middle of fields.
  (fit, tied) => tied.every((other) => quotesInValues(fit) <= quotesInValues(other)),
  ({ delimiter }) => delimiter === '\t',
  // Commas that stand only inside numbers, or before a space, belong to the values.
  ({ delimiter, rows }) =>
    delimiter !== ',' &&
    rows.every(({ cells }) => cells.every((cell) => !/,(?! )/.test(cell) || /^[-+\d.,]+$/.test(cell))),
  // So do signs inside brackets.
  (fit) => countCells(fit, isUnbalanced) === 0,
];

const WEAK_TIE_BREAKS: readonly TieBreak[] = [
  // Lists in values have semicolons or bars. Cut at those, a number is joined to its neighbour by a comma.
  (fit) => fit.delimiter === ',' && hasNumbers(fit),
  ({ width }, tied) => tied.every((other) => 2 * (width - 1) > other.width - 1),
];

function breakTie(tied: readonly Fit[], tieBreaks: readonly TieBreak[]): readonly Fit[] {
  return tieBreaks.reduce((left, passes) => {
    const passed = left.filter((fit) => passes(fit, left));
    return passed.length > 0 ? passed : left;
  }, tied);
}
