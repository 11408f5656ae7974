import type { Piece } from '../../protocol/files.js';
import { FileContent } from '../file-content.js';
import type { Table } from '../format.js';
import { LineEncoder } from '../output/line-encoder.js';
import { fieldless, type OpenPiece } from '../output/row-encoder.js';
import { StoredFile } from '../stored-file.js';
import type { ReadEnvironment } from '../task-environment.js';
import { csvStart, mixedRows } from './csv-encoder.js';
import { CsvText } from './csv-text.js';
import { readCsv } from './read-csv.js';
import type { CsvOutput } from './settings.js';

export function csvTable(format: CsvOutput): Table {
  return {
    mergeColumns(pieces) {
      const named = pieces.flatMap(({ columns }) => (columns ? [columns] : []));
      if (named.length > 0 && named.length < pieces.length) throw mixedRows();
      const merged = new Map(named.flat());
      if (named.length === 0 || merged.size > 0) return [...merged];
      throw fieldless('row');
    },
    conform: (pieces, columns, open, env) =>
      conformCsv(
        pieces,
        columns.map(([name]) => name),
        format,
        open,
        env,
      ),
  };
}

async function* conformCsv(
  pieces: readonly Piece[],
  names: readonly string[],
  format: CsvOutput,
  open: OpenPiece,
  env: ReadEnvironment,
): AsyncGenerator<void> {
  const sink = open();
  const verbatim = new CsvText({ ...format, escapeFormulas: false });
  const start = csvStart(format, new CsvText(format), names);
  const lines = new LineEncoder<string>(sink, (line) => line);
  if (start.length > 0) sink.write(start);
  // Nothing is left to be detected, or warned of.
  const dialect = { delimiter: format.delimiter, quote: '"', escapeUnquoted: false, encoding: 'utf-8' };
  const settings = { ...dialect, header: false, skipLines: 0, maxRecordMb: 500 };
  for (const { uri, size, columns = [] } of pieces) {
    const file = { path: uri, size };
    const places = new Map(columns.map(([name], index) => [name, index]));
    const sources = names.map((name) => places.get(name) ?? -1);
    const content = await FileContent.open(new StoredFile(file, env.store), format.compression ? 1 : 0);
    if (sources.every((source, index) => source === index)) {
      for await (const chunk of content.from(start.length)) yield sink.write(chunk);
      continue;
    }
    let headerRows = format.header && columns.length > 0 ? 1 : 0;
    for await (const rows of readCsv(content, { file, start: 0, end: size }, settings, env)) {
      for (const cells of rows.slice(headerRows) as string[][]) {
        lines.push(verbatim.line(sources.map((source) => cells[source])));
      }
      headerRows = 0;
      yield;
    }
    lines.flush();
  }
}
