import type { FileSlice } from '../../protocol/files.js';
import type { FileContent } from '../file-content.js';
import type { ReadEnvironment } from '../task-environment.js';
import { splitLines } from './line-breaks.js';
import { markedRecords } from './marked-records.js';
import type { TextFileOptions } from './options.js';
import { TextFile } from './text-file.js';

export async function* readLines(
  content: FileContent,
  slice: FileSlice,
  settings: TextFileOptions,
  env: ReadEnvironment,
): AsyncGenerator<string[]> {
  const { lineSep, skipLines = 0 } = settings;
  const file = await TextFile.open(content, settings, env);
  const [start, end] = content.rangeOf(slice);
  const between = (from: number, to: number) =>
    lineSep ? markedRecords(file, lineSep, from, to) : lines(file, from, to);
  let toSkip = skipLines;
  if (toSkip > 0) {
    for await (const earlier of between(0, start)) {
      toSkip -= earlier.length;
      if (toSkip <= 0) break;
    }
  }
  for await (const rows of between(start, end)) {
    yield toSkip > 0 ? rows.slice(toSkip) : rows;
    toSkip -= rows.length;
  }
}

async function* lines(file: TextFile, start: number, end: number): AsyncGenerator<string[]> {
  for await (const block of file.blocks({ start, end })) yield splitLines(await file.decode(block));
}
