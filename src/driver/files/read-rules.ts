import {
  BOOLEAN,
  columnsOf,
  DELIMITER,
  either,
  NAME,
  NAMES,
  oneOf,
  type Rule,
  STRINGS,
  wholeNumber,
} from '../../validation.js';

const SIGN: Rule = [
  'one punctuation character',
  (value) => typeof value === 'string' && /^[!-/:-@[-`{-~]$/.test(value),
];

export const READ_RULES = { minPartitions: wholeNumber(1, 1_000_000) };
export const BINARY_RULES = { ...READ_RULES, decompress: BOOLEAN };
export const WHOLE_TEXT_RULES = { ...READ_RULES, encoding: NAME, invalidBytes: oneOf('error', 'replace') };
export const TEXT_RULES = { ...WHOLE_TEXT_RULES, maxRecordMb: wholeNumber(1, 500) };
export const JSON_LINES_RULES = { ...TEXT_RULES, onBadRecord: oneOf('error', 'skip') };
export const CSV_RULES = {
  ...JSON_LINES_RULES,
  delimiter: DELIMITER,
  quote: either(SIGN, ['false', (value) => value === false]),
  escape: SIGN,
  comment: DELIMITER,
  header: either(BOOLEAN, NAMES),
  skipLines: wholeNumber(0, 1_000_000),
  trim: BOOLEAN,
  shortRows: oneOf('error', 'pad'),
  types: columnsOf(oneOf('string', 'number', 'bigint', 'boolean', 'date')),
  decimal: oneOf('.', ','),
  dateOrder: oneOf('dmy', 'mdy', 'ymd'),
  nullValues: STRINGS,
};
export const PARQUET_RULES = {
  ...READ_RULES,
  columns: NAMES,
  int64: oneOf('bigint', 'number'),
  binary: oneOf('bytes', 'string'),
  decimals: oneOf('number', 'string'),
  timestamps: oneOf('date', 'string', 'bigint'),
};
