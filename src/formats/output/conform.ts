import type { Columns, CsvOutput, ParquetOutput, Piece } from '../../protocol/files.js';
import { conformCsv } from '../csv/conform-csv.js';
import { conformParquet } from '../parquet/conform-parquet.js';
import type { FormatEnvironment } from '../task-environment.js';
import { FileSink } from './file-sink.js';
import { Spool } from './spool.js';

export interface Conforming {
  readonly format: CsvOutput | ParquetOutput;
  readonly pieces: readonly Piece[];
  readonly columns: Columns;
  readonly to: string;
}

/** Writes the pieces' rows as one file that has the whole save's columns. Any attempt writes the same bytes. */
export async function conform({ format, pieces, columns, to }: Conforming, env: Omit<FormatEnvironment, 'classes'>) {
  const spool = new Spool(env.tempDir);
  const sink = new FileSink(to, columns, env.store, spool, {
    gzip: format.kind === 'csv' && format.gzip,
    deferred: false,
  });
  const names = columns.map(([name]) => name);
  const steps =
    format.kind === 'csv'
      ? conformCsv(pieces, names, format, () => sink, env)
      : conformParquet(pieces, columns, format, () => sink, env);
  try {
    for await (const _ of steps) await sink.backlog;
    await sink.commit();
  } catch (error) {
    await sink.abort();
    throw error;
  } finally {
    spool.close();
  }
}
