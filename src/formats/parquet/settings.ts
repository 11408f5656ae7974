import type { Columns as ColumnsOf } from '../../protocol/files.js';
import type { ParquetLeafType, ParquetOptions } from './options.js';
import type { Field } from './value-type.js';

export interface ParquetSettings extends ParquetOptions {
  /** The columns of all the source's files, if those differ. */
  readonly schema?: readonly Field[];
  /** The columns that each table has now, by its root. */
  readonly tables?: readonly (readonly [root: string, fields: readonly Field[]])[];
}

export interface ParquetOutput {
  readonly codec: 'snappy' | 'gzip' | 'none';
  readonly types: readonly (readonly [string, ParquetLeafType])[];
}

/** The type of the values met so far. `unknown` has seen only nulls, and the two texts only such timestamps. */
export type FieldSchema =
  | { readonly type: ParquetLeafType | 'unknown' | 'microsText' | 'nanosText' }
  | { readonly type: 'list'; readonly element: FieldSchema }
  | { readonly type: 'map'; readonly key: FieldSchema; readonly value: FieldSchema }
  | { readonly type: 'struct'; readonly fields: Columns };

export type Columns = ColumnsOf<FieldSchema>;
