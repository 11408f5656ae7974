// The public types of the formats.
export type { BinaryFilesOptions } from './binary/options.js';
export type { CsvColumnType, CsvOptions, CsvRow, CsvSaveOptions, CsvTypes, CsvValue } from './csv/options.js';
export type { JsonLinesOptions } from './json/options.js';
export type { ObjectFileOptions, RecordClass } from './object/options.js';
export type { InputPath, ReadOptions, SaveOptions } from './options.js';
export type { ParquetLeafType, ParquetOptions, ParquetSaveOptions } from './parquet/options.js';
export type { TextOptions, WholeTextOptions } from './text/options.js';
