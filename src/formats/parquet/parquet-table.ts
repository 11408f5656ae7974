import { OutputError } from '../../errors.js';
import type { Piece } from '../../protocol/files.js';
import type { Table } from '../format.js';
import { fieldless } from '../output/row-encoder.js';
import { findFieldless, mergeColumns } from './field-schema.js';
import { loadParquetEncoder } from './parquet-encoder.js';
import { openingParquet } from './read-parquet.js';
import type { Columns, FieldSchema, ParquetOutput } from './settings.js';

/** DuckDB refuses a file with no column. */
const NO_COLUMNS: Columns = [['_empty', { type: 'unknown' }]];

export function parquetTable(format: ParquetOutput): Table<FieldSchema> {
  return {
    mergeColumns: (pieces) => columnsOf(pieces, format),
    async *conform(pieces, columns, open, env) {
      const encoder = (await loadParquetEncoder(format, env.memoryMb))(open);
      encoder.startWith(columns);
      // The reader's warnings are of values that the encoder takes back as they were.
      const openSlice = openingParquet({}, { ...env, warn() {} });
      for (const { uri, size } of pieces) {
        for await (const rows of await openSlice({ file: { path: uri, size }, start: 0, end: size })) {
          for (const row of rows) encoder.push(row);
          yield;
        }
      }
      encoder.end();
    },
  };
}

function columnsOf(pieces: readonly Piece<FieldSchema>[], format: ParquetOutput): Columns {
  const declared: Columns = format.types.map(([name, type]) => [name, { type }]);
  if (pieces.length === 0) return declared.length > 0 ? declared : NO_COLUMNS;
  const columns = pieces.reduce<Columns>((merged, piece) => mergeColumns(merged, piece.columns ?? []), []);
  const absent = declared.find(([name]) => !columns.some(([found]) => found === name));
  if (absent) {
    throw new OutputError(`No row stores the column ${JSON.stringify(absent[0])}, which the types option names.`);
  }
  const path = findFieldless({ type: 'struct', fields: columns }, 'row');
  if (path !== undefined) throw fieldless(path);
  return columns;
}
