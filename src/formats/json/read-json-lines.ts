import type { FileSlice } from '../../protocol/files.js';
import type { FileContent } from '../file-content.js';
import { addFolderColumns } from '../folder-columns.js';
import type { ReadEnvironment } from '../task-environment.js';
import { BadRecords, quoted } from '../text/bad-records.js';
import { splitLines } from '../text/line-breaks.js';
import { TextFile } from '../text/text-file.js';
import type { JsonLinesOptions } from './options.js';
import { LONG_INTEGER, parseJsonExactly } from './parse-json.js';

export async function* readJsonLines(
  content: FileContent,
  slice: FileSlice,
  settings: JsonLinesOptions,
  env: ReadEnvironment,
): AsyncGenerator<unknown[]> {
  const file = await TextFile.open(content, settings, env);
  const bad = new BadRecords(file, settings, env);
  const [start, end] = content.rangeOf(slice);
  for await (const block of file.blocks({ start, end })) {
    const rows = parseLines(await file.decode(block), (line, cause) => bad.add(block.offset, () => line, cause));
    await bad.settle();
    yield addFolderColumns(rows, slice.file.columns);
  }
}

function parseLines(text: string, onBad: (line: number, cause: string) => void): unknown[] {
  const parse = LONG_INTEGER.test(text) ? parseJsonExactly : JSON.parse;
  const lines = splitLines(text);
  const rows: unknown[] = [];
  for (let index = 0; index < lines.length; index++) {
    // Trimming also drops the byte-order marks that joining files leaves behind.
    const line = lines[index].trim();
    if (line === '') continue;
    try {
      rows.push(parse(line));
    } catch (error) {
      const spread = /^[[{]$|,$/.test(line) ? ' Each line must hold one whole value, not part of a JSON document.' : '';
      onBad(index, `${quoted(line)} is not valid JSON (${(error as Error).message}).${spread}`);
    }
  }
  return rows;
}
