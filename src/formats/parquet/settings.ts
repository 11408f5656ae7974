import type { Columns as ColumnsOf } from '../../protocol/files.js';
import type { ParquetLeafType, ParquetOptions } from './options.js';

export type ParquetSettings = ParquetOptions;

export interface ParquetOutput {
  readonly codec: 'snappy' | 'gzip' | 'none';
  readonly types: readonly (readonly [string, ParquetLeafType])[];
}

/** The type of the values met so far. `unknown` has seen only nulls. */
export type FieldSchema =
  | { readonly type: ParquetLeafType | 'unknown' }
  | { readonly type: 'list'; readonly element: FieldSchema }
  | { readonly type: 'map'; readonly key: FieldSchema; readonly value: FieldSchema }
  | { readonly type: 'struct'; readonly fields: Columns };

export type Columns = ColumnsOf<FieldSchema>;
