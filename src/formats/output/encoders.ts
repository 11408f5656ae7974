import type { OutputFormat } from '../../protocol/files.js';
import type { FormatEnvironment } from '../task-environment.js';
import { jsonText } from '../text/json-text.js';
import { rowText } from '../text/row-text.js';
import { LineEncoder } from './line-encoder.js';
import type { OpenPiece, RowEncoder } from './row-encoder.js';

export type MakeEncoder = (open: OpenPiece) => RowEncoder;

export async function loadEncoder(format: OutputFormat, env: FormatEnvironment): Promise<MakeEncoder> {
  switch (format.kind) {
    case 'text':
      return (open) => new LineEncoder(open(), rowText);
    case 'jsonLines':
      return (open) => new LineEncoder(open(), jsonText);
    case 'csv': {
      const { CsvEncoder } = await import('../csv/csv-encoder.js');
      return (open) => new CsvEncoder(open, format, env);
    }
    case 'parquet': {
      const { loadParquetEncoder } = await import('../parquet/parquet-encoder.js');
      return loadParquetEncoder(format, env.memoryMb);
    }
    case 'object': {
      const { ObjectEncoder } = await import('../object-file.js');
      return (open) => new ObjectEncoder(open(), env.classes);
    }
  }
}
