import type { ParquetLeafType } from '../../protocol/file-options.js';

/** What every `saveAs…` takes. */
export interface SaveOptions {
  /** Replace what the path holds, once the new data is complete. By default a path that holds data is an error. */
  readonly overwrite?: boolean;
  /** `'gzip'` compresses each part and adds `.gz` to its name. */
  readonly compression?: 'gzip' | 'none';
  /** Writes each row below a `column=value/` folder for each of these columns. */
  readonly partitionBy?: string | readonly string[];
}

/** Options of `saveAsCsv`. */
export interface CsvSaveOptions extends SaveOptions {
  /** A comma by default. */
  readonly delimiter?: string;
  /** `false` writes no header. Rows that are arrays get one only from `columns`. */
  readonly header?: boolean;
  /** The columns to write, in order. By default, every key that any row has. */
  readonly columns?: readonly string[];
  /** `false` writes text that a spreadsheet would run as a formula as it is. By default it gets a leading `'`. */
  readonly escapeFormulas?: boolean;
  /** Starts each part with a byte-order mark, by which Excel knows UTF-8. */
  readonly bom?: boolean;
}

/** Options of `saveAsParquet`. */
export interface ParquetSaveOptions extends Omit<SaveOptions, 'compression'> {
  /** The codec of the pages inside each file. Snappy by default. */
  readonly compression?: 'snappy' | 'gzip' | 'none';
  /** The stored types of some top-level columns. By default numbers are `'double'` and BigInts `'int64'`. */
  readonly types?: Readonly<Record<string, ParquetLeafType>>;
}
