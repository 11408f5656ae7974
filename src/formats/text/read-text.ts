import type { FileSlice } from '../../protocol/files.js';
import type { FileContent } from '../file-content.js';
import type { ReadEnvironment } from '../task-environment.js';
import { splitLines } from './line-breaks.js';
import type { TextOptions } from './options.js';
import { TextFile } from './text-file.js';

export async function* readLines(
  content: FileContent,
  slice: FileSlice,
  settings: TextOptions,
  env: ReadEnvironment,
): AsyncGenerator<string[]> {
  const file = await TextFile.open(content, settings, env);
  const [start, end] = content.rangeOf(slice);
  for await (const block of file.blocks({ start, end })) yield splitLines(await file.decode(block));
}
