import type { CsvOutput, Piece } from '../../protocol/files.js';
import { FileContent } from '../file-content.js';
import type { OpenPiece } from '../output/row-encoder.js';
import { StoredFile } from '../stored-file.js';
import type { ReadEnvironment } from '../task-environment.js';
import { startCsv } from './csv-encoder.js';
import { CsvText } from './csv-text.js';
import { readCsv } from './read-csv.js';

/** Copies pieces into one file with all the columns. Yields after each batch, so that the caller can wait for the store. */
export async function* conformCsv(
  pieces: readonly Piece[],
  names: readonly string[] | undefined,
  format: CsvOutput,
  open: OpenPiece,
  env: ReadEnvironment,
): AsyncGenerator<void> {
  const lines = startCsv(open, format, new CsvText(format), names);
  const verbatim = new CsvText({ ...format, escapeFormulas: false });
  const settings = { delimiter: format.delimiter, header: false, encoding: 'utf-8', skipLines: 0, maxRecordMb: 500 };
  for (const { uri, size, columns = [] } of pieces) {
    const file = { path: uri, size };
    const places = new Map(columns.map(([name], index) => [name, index]));
    const sources = (names ?? []).map((name) => places.get(name) ?? -1);
    const content = await FileContent.open(new StoredFile(file, env.store), format.gzip);
    let headerRows = format.header && columns.length > 0 ? 1 : 0;
    for await (const rows of readCsv(content, { file, start: 0, end: size }, settings, env)) {
      for (const cells of rows.slice(headerRows) as string[][]) {
        lines.push(verbatim.line(sources.map((source) => cells[source])));
      }
      headerRows = 0;
      yield;
    }
  }
  lines.end();
}
