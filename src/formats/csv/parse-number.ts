import { CellError } from './cell-error.js';

export type DecimalMark = '.' | ',';

const POWERS_OF_TEN = Array.from({ length: 16 }, (_, power) => Number(`1e${power}`));
const SPECIAL = /^([-+]?)(?:(inf|infinity)|nan)$/i;

/** Thousands come in threes, or in India's twos before the last three, all with the same separator. */
function spelling(mark: string, other: string): RegExp {
  const grouped = `[1-9]\\d{0,2}(?<separator>[${other} '’\u00a0\u202f\u2009])(?:\\d{2,3}\\k<separator>)*\\d{3}`;
  return new RegExp(
    `^(?<sign>[-+−]?)(?=[${mark}]?\\d)(?<whole>\\d*|${grouped})(?:[${mark}](?<fraction>\\d*))?(?<exponent>[eE][-+]?\\d+)?$`,
  );
}
const SPELLINGS = { '.': spelling('.', ','), ',': spelling(',', '.') };

const CURRENCY = /^([-+−]?)[$€£¥₹]\s?(.+)$|^(.+?)\s?[$€£¥₹]$/;
const LEDGER_NEGATIVE = /^\(([^-+−]+)\)$|^([^-+−]+)-$/;

/** An amount of money as a plain number. Brackets also mark footnotes, so `(7)` needs cents or a currency to be -7. */
function withoutDressing(text: string): string {
  const bare = (amount: string) => amount.replace(CURRENCY, '$1$2$3');
  const narrow = text.replace(/[＋-９]/g, (sign) => sign.normalize('NFKC'));
  const amount = bare(narrow);
  const negative = LEDGER_NEGATIVE.exec(amount);
  if (!negative) return amount;
  const digits = bare((negative[1] ?? negative[2]).trim());
  return /[$€£¥₹]/.test(text) || /[.,]\d\d$/.test(digits) ? `-${digits}` : amount;
}

/** The number as JavaScript spells it, if the text is one under this decimal mark. */
function normalised(text: string, mark: DecimalMark): string | undefined {
  const parts = (SPELLINGS[mark].exec(text) ?? SPELLINGS[mark].exec(withoutDressing(text)))?.groups;
  if (!parts) return undefined;
  const { sign, whole, fraction, exponent = '' } = parts;
  return `${sign && sign !== '+' ? '-' : ''}${whole.replace(/\D/g, '') || '0'}${fraction ? `.${fraction}` : ''}${exponent}`;
}

/** The decimal mark that some cells show, if those that show one agree. `1,234` shows none. */
export function markShownBy(cells: readonly string[]): DecimalMark | undefined {
  const shown = new Set<DecimalMark>();
  for (const cell of cells) {
    if (!/[.,]/.test(cell)) continue;
    const marks = (['.', ','] as const).filter((mark) => normalised(cell, mark) !== undefined);
    if (marks.length === 1) shown.add(marks[0]);
  }
  return shown.size === 1 ? [...shown][0] : undefined;
}

/** What is known of a column's decimal mark. A `likely` one reads `1.234`, but does not make 1234 of `1,234`. */
export interface NumberStyle {
  readonly mark?: DecimalMark;
  readonly isLikely?: boolean;
}

function canonical(text: string, { mark, isLikely }: NumberStyle, noun: string): string {
  const [withPoint, withComma] = [normalised(text, '.'), normalised(text, ',')];
  if (withPoint === undefined && withComma === undefined) throw new CellError(`is not ${noun}.`);
  if (withPoint === withComma) return withPoint as string;
  const isEither = withPoint !== undefined && withComma !== undefined;
  const chosen = mark === undefined ? (withPoint ?? withComma) : mark === '.' ? withPoint : withComma;
  if (isEither && (mark === undefined || (isLikely && /[,，]/.test(text)))) {
    throw new CellError(`could be ${withPoint} or ${withComma}. Pass { decimal: '.' } or { decimal: ',' }.`, true);
  }
  if (chosen !== undefined) return chosen;
  throw new CellError(`is not ${noun} with '${mark}' as the decimal mark. The decimal option sets the mark.`, isLikely);
}

export function numberParser(style: NumberStyle): (text: string) => number {
  const markCode = style.mark?.charCodeAt(0);
  return (text) => {
    // Up to 15 digits are exact as a whole number, and dividing by a power of ten then rounds correctly.
    const isNegative = text.charCodeAt(0) === 45;
    let whole = 0;
    let digits = 0;
    let beforeMark = -1;
    for (let at = isNegative ? 1 : 0; at < text.length; at++) {
      const code = text.charCodeAt(at);
      if (code >= 48 && code <= 57) {
        whole = whole * 10 + (code - 48);
        digits++;
      } else if (code === markCode && beforeMark < 0) beforeMark = digits;
      else return parseUnusual(text, style);
    }
    if (digits === 0 || digits > 15) return parseUnusual(text, style);
    const value = beforeMark < 0 ? whole : whole / POWERS_OF_TEN[digits - beforeMark];
    return isNegative ? -value : value;
  };
}

function parseUnusual(text: string, style: NumberStyle): number {
  const special = SPECIAL.exec(text);
  if (special) return special[2] ? Number(`${special[1]}Infinity`) : Number.NaN;
  const spelled = style.mark === '.' && /^-?\d+\.\d+$/.test(text) ? text : canonical(text, style, 'a number');
  const value = Number(spelled);
  if (!Number.isFinite(value)) throw new CellError('is too large for a number.');
  if (Math.abs(value) > Number.MAX_SAFE_INTEGER && isRounded(spelled.replace(/\.0+$/, ''), value)) {
    throw new CellError("has more digits than a number can hold. Give the column the type 'bigint' or 'string'.", true);
  }
  return value;
}

const isRounded = (whole: string, value: number): boolean =>
  /^-?\d+$/.test(whole) && String(value) !== whole && BigInt(value) !== BigInt(whole);

export function parseBigInt(text: string, style: NumberStyle): bigint {
  const whole = /^-?\d+$/.test(text) ? text : canonical(text, style, 'a whole number').replace(/\.0+$/, '');
  if (!/^-?\d+$/.test(whole)) throw new CellError('is not a whole number.');
  return BigInt(whole);
}
