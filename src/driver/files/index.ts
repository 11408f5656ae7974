export type { CsvColumnType, ParquetLeafType } from '../../protocol/files.js';
export type { ObjectFileOptions, RecordClass } from './file-sources.js';
export type * from './read-options.js';
export type * from './save-options.js';
