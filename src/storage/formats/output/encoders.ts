import type { OutputFormat } from '../../../protocol/files.js';
import type { FormatEnvironment } from '../task-environment.js';
import { jsonText } from '../text/json-text.js';
import { rowText } from '../text/row-text.js';
import { LineEncoder } from './line-encoder.js';
import type { OpenPiece, RowEncoder } from './row-encoder.js';

export type MakeEncoder = (open: OpenPiece) => RowEncoder;

export async function loadEncoder(format: OutputFormat, env: FormatEnvironment): Promise<MakeEncoder> {
  switch (format.kind) {
    case 'text':
      return (open) => new LineEncoder(open(), rowText, format.gzip);
    case 'jsonLines':
      return (open) => new LineEncoder(open(), jsonText, format.gzip);
    default:
      throw new Error(env.tempDir);
  }
}
