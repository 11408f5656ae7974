import type { ReadOptions, SaveOptions } from '../options.js';

/** How a Parquet column is stored. A `date` counts days, and a `timestamp` milliseconds, both in UTC. */
export type ParquetLeafType =
  | 'string'
  | 'double'
  | 'float'
  | 'int32'
  | 'int64'
  | 'boolean'
  | 'date'
  | 'timestamp'
  | 'timestampMicros'
  | 'timestampNanos'
  | 'bytes';

/** Options of `parquet`. */
export interface ParquetOptions extends ReadOptions {
  /** The top-level columns to read. The bytes of the others are not fetched. */
  readonly columns?: readonly string[];
  /** `'number'` gives 64-bit integers as numbers, and an error for one past 2^53. BigInts by default. */
  readonly int64?: 'bigint' | 'number';
  /** `'string'` reads binary columns as UTF-8, for files whose writer did not mark its strings. Buffers by default. */
  readonly binary?: 'bytes' | 'string';
  /** By default a decimal column of up to 15 digits gives numbers, and a wider one exact strings. */
  readonly decimals?: 'number' | 'string';
  /**
   * `'date'` rounds down to the millisecond, `'string'` gives ISO 8601, and `'bigint'` nanoseconds since 1970.
   * By default a timestamp is a Date if one can hold it exactly, and otherwise a string, with a warning.
   */
  readonly timestamps?: 'date' | 'string' | 'bigint';
}

/** Options of `saveAsParquet`. */
export interface ParquetSaveOptions extends Omit<SaveOptions, 'compression'> {
  /** The codec of the pages inside each file. Snappy by default. */
  readonly compression?: 'snappy' | 'gzip' | 'none';
  /** The stored types of some top-level columns. By default numbers are `'double'` and BigInts `'int64'`. */
  readonly types?: Readonly<Record<string, ParquetLeafType>>;
}
