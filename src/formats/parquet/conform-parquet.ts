import type { Columns, ParquetOutput, Piece } from '../../protocol/files.js';
import type { OpenPiece } from '../output/row-encoder.js';
import type { FormatEnvironment } from '../task-environment.js';
import { loadParquetEncoder } from './parquet-encoder.js';
import { readParquet } from './read-parquet.js';

/** Copies pieces into one file with all the columns. Yields after each batch, so that the caller can wait for the store. */
export async function* conformParquet(
  pieces: readonly Piece[],
  columns: Columns,
  format: ParquetOutput,
  open: OpenPiece,
  env: Pick<FormatEnvironment, 'store' | 'memoryMb' | 'warn'>,
): AsyncGenerator<void> {
  const encoder = (await loadParquetEncoder(format, env.memoryMb))(open);
  encoder.startWith(columns);
  const slices = pieces.map(({ uri, size }) => ({ file: { path: uri, size }, start: 0, end: size }));
  for await (const rows of readParquet(slices, {}, env)) {
    for (const row of rows) encoder.push(row);
    yield;
  }
  encoder.end();
}
