import { type SampleRow, sampleRows, usualWidth } from './sample-rows.js';
import type { Dialect } from './tokenizer.js';

const CANDIDATES = [',', ';', '\t', '|'];

interface Fit {
  readonly delimiter: string;
  readonly rows: readonly SampleRow[];
  readonly width: number;
  readonly share: number;
  /** Whether the first row is cut too. A sign that is only in the values leaves the header whole. */
  readonly cutsFirstRow: boolean;
}

/** The sign that cuts the most rows into the same number of fields. More than one means that the file cannot tell. */
export function detectDelimiter(text: string, from: number, dialect: Omit<Dialect, 'delimiter'>): string[] {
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
  const tied = fits.filter((fit) => score(fit) === best);
  return tied.length === 0 ? [','] : breakTie(tied).map(({ delimiter }) => delimiter);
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

const quotesInValues = ({ rows }: Fit) =>
  rows
    .flatMap(({ cells }) => cells)
    .join('')
    .split('"').length - 1;

/** In order of weight. One that no fit passes is ignored. */
const TIE_BREAKS: readonly ((fit: Fit, tied: readonly Fit[]) => boolean)[] = [
  // Under the wrong sign, quotes fall in the middle of fields.
  (fit, tied) => tied.every((other) => quotesInValues(fit) <= quotesInValues(other)),
  ({ delimiter }) => delimiter === '\t',
  // Commas that stand only inside numbers, or before a space, belong to the values.
  ({ delimiter, rows }) =>
    delimiter !== ',' &&
    rows.every(({ cells }) => cells.every((cell) => !/,(?! )/.test(cell) || /^[-+\d.,]+$/.test(cell))),
  ({ width }, tied) => tied.every((other) => 2 * (width - 1) > other.width - 1),
];

function breakTie(tied: readonly Fit[]): readonly Fit[] {
  return TIE_BREAKS.reduce((left, passes) => {
    const passed = left.filter((fit) => passes(fit, left));
    return passed.length > 0 ? passed : left;
  }, tied);
}
