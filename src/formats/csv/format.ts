import { UsageError } from '../../errors.js';
import {
  BOOLEAN,
  columnsOf,
  DELIMITER,
  either,
  NAMES,
  oneOf,
  type Rule,
  STRINGS,
  wholeNumber,
} from '../../validation.js';
import { openingContent } from '../file-content.js';
import type { Reader, Writer } from '../format.js';
import { checkEncoding, RECORD_RULES } from '../text/format.js';
import { headerReporter } from './header-reporter.js';
import type { CsvOptions, CsvSaveOptions } from './options.js';
import type { CsvOutput, CsvSettings } from './settings.js';

const SIGN: Rule = [
  'one punctuation character',
  (value) => typeof value === 'string' && /^[!-/:-@[-`{-~]$/.test(value),
];

const reader: Reader<CsvOptions, CsvSettings> = {
  method: 'csv',
  rules: {
    ...RECORD_RULES,
    delimiter: DELIMITER,
    quote: either(SIGN, ['false', (value) => value === false]),
    escape: SIGN,
    escapeUnquoted: BOOLEAN,
    emptyRows: oneOf('keep', 'skip'),
    comment: DELIMITER,
    header: either(BOOLEAN, NAMES),
    skipLines: wholeNumber(0, 1_000_000),
    trim: BOOLEAN,
    shortRows: oneOf('error', 'pad'),
    types: columnsOf(oneOf('string', 'number', 'bigint', 'boolean', 'date')),
    decimal: oneOf('.', ','),
    dateOrder: oneOf('dmy', 'mdy', 'ymd'),
    nullValues: STRINGS,
  },
  isSplittable: true,
  hasFolderColumns: true,
  settings({ types, ...options }) {
    if (options.quote && options.delimiter?.includes(options.quote)) {
      throw new UsageError('The delimiter option of csv cannot hold its quote character.');
    }
    return { ...options, types: Object.entries(types ?? {}) };
  },
  check: checkEncoding,
  planner: async (settings, env) => (await import('./plan-csv.js')).csvPlanner(settings, env),
  scan: async (slice, settings, { store }) => (await import('./quote-scan.js')).scanQuotes(slice, settings, store),
  async read({ format, source }, env) {
    const { readCsv } = await import('./read-csv.js');
    const onHeader = source === undefined ? undefined : headerReporter(source, format, env);
    return openingContent(env, (content, slice) => readCsv(content, slice, format, env, onHeader));
  },
};

const writer: Writer<CsvSaveOptions, CsvOutput> = {
  method: 'saveAsCsv',
  extension: '.csv',
  rules: { delimiter: DELIMITER, header: BOOLEAN, columns: NAMES, escapeFormulas: BOOLEAN, bom: BOOLEAN },
  settings({ delimiter = ',', header = true, escapeFormulas = true, bom = false, columns }, partitionBy) {
    const stored = columns?.filter((name) => !partitionBy.includes(name));
    return { delimiter, header, escapeFormulas, bom, ...(stored && { columns: stored }) };
  },
  async encoder(settings, env) {
    const { CsvEncoder } = await import('./csv-encoder.js');
    return (open) => new CsvEncoder(open, settings, env);
  },
  table: async (settings) => (await import('./csv-table.js')).csvTable(settings),
};

export const csv = { reader, writer };
