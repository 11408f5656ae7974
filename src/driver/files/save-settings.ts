import type { OutputFormat } from '../../protocol/files.js';
import { BOOLEAN, checkOptions, columnsOf, DELIMITER, either, NAME, NAMES, oneOf } from '../../validation.js';
import type { CsvSaveOptions, ParquetSaveOptions, SaveOptions } from './save-options.js';

export interface SaveSettings {
  readonly operator: string;
  readonly format: OutputFormat;
  readonly overwrite: boolean;
  readonly partitionBy: readonly string[];
  /** What follows the number in a part's name. */
  readonly extension: string;
}

const KINDS = {
  text: ['saveAsTextFile', ''],
  jsonLines: ['saveAsJsonLines', '.jsonl'],
  csv: ['saveAsCsv', '.csv'],
  parquet: ['saveAsParquet', '.parquet'],
  object: ['saveAsObjectFile', ''],
} as const;

const RULES = { overwrite: BOOLEAN, compression: oneOf('gzip', 'none'), partitionBy: either(NAME, NAMES) };
const CSV_RULES = {
  ...RULES,
  delimiter: DELIMITER,
  header: BOOLEAN,
  columns: NAMES,
  escapeFormulas: BOOLEAN,
  bom: BOOLEAN,
};
const PARQUET_RULES = {
  ...RULES,
  compression: oneOf('snappy', 'gzip', 'none'),
  types: columnsOf(oneOf('string', 'double', 'float', 'int32', 'int64', 'boolean', 'timestamp', 'bytes')),
};

export function saveSettings(kind: OutputFormat['kind'], options: unknown): SaveSettings {
  const [operator, extension] = KINDS[kind];
  const settings = (given: Omit<SaveOptions, 'compression'>, format: OutputFormat): SaveSettings => ({
    operator,
    format,
    overwrite: given.overwrite ?? false,
    partitionBy: [given.partitionBy ?? []].flat(),
    extension: 'gzip' in format && format.gzip ? `${extension}.gz` : extension,
  });
  if (kind === 'parquet') {
    const given = checkOptions<ParquetSaveOptions>(operator, options, PARQUET_RULES);
    return settings(given, { kind, codec: given.compression ?? 'snappy', types: Object.entries(given.types ?? {}) });
  }
  if (kind === 'csv') {
    const given = checkOptions<CsvSaveOptions>(operator, options, CSV_RULES);
    const { delimiter = ',', header = true, escapeFormulas = true, bom = false } = given;
    const columns = given.columns?.filter((name) => ![given.partitionBy].flat().includes(name));
    const gzip = given.compression === 'gzip';
    return settings(given, { kind, delimiter, header, escapeFormulas, bom, gzip, ...(columns && { columns }) });
  }
  const given = checkOptions<SaveOptions>(operator, options, RULES);
  return settings(given, { kind, gzip: given.compression === 'gzip' });
}
