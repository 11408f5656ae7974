// The public types of the formats.
export type { BinaryFilesOptions } from './binary/options.js';
export type {
  CsvColumnType,
  CsvOptions,
  CsvOptionsFor,
  CsvRow,
  CsvSaveOptions,
  CsvTypes,
  CsvTypesFor,
  CsvValue,
  Respread,
  UntypedColumns,
} from './csv/options.js';
export type { JsonLinesOptions, JsonOptions } from './json/options.js';
export type { ObjectFileOptions, RecordClass } from './object/options.js';
export type { InputPath, ReadOptions, SaveOptions, WithoutPath, WithPath } from './options.js';
export type { ParquetLeafType, ParquetOptions, ParquetSaveOptions } from './parquet/options.js';
export type { TextFileOptions, TextOptions, WholeTextOptions } from './text/options.js';
