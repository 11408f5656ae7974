import type { FileProbe, FileSlice, InputFormat, InputSplit } from '../../protocol/files.js';
import { FileContent, hasGzipName } from './file-content.js';
import { readAhead } from './read-ahead.js';
import { readWholeBytes, readWholeText } from './read-whole.js';
import { StoredFile } from './stored-file.js';
import type { FormatEnvironment } from './task-environment.js';
import { readLines } from './text/read-text.js';

/** Small files cost a round trip each, so that many are opened at once. */
const FILES_AHEAD = 16;

/** The rows of one partition, in batches. */
export async function* readSplit({ format, slices }: InputSplit, env: FormatEnvironment): AsyncIterable<unknown[]> {
  const open = ({ file }: FileSlice) => {
    const decompress = format.kind !== 'binary' || (format.decompress !== false && hasGzipName(file.path));
    return FileContent.open(new StoredFile(file, env.store), decompress);
  };
  for await (const [slice, content] of readAhead(slices, FILES_AHEAD, open)) {
    yield* readSlice(format, content, slice, env);
  }
}

async function* readSlice(
  format: InputFormat,
  content: FileContent,
  slice: FileSlice,
  env: FormatEnvironment,
): AsyncGenerator<unknown[]> {
  switch (format.kind) {
    case 'text':
      return yield* readLines(content, slice, format, env);
    case 'wholeText':
      return yield [await readWholeText(content, format, env)];
    case 'binary':
      return yield [await readWholeBytes(content, env)];
  }
}

export async function runProbe(probe: FileProbe, env: FormatEnvironment): Promise<unknown> {
  throw new Error(`${probe.kind} ${env.tempDir}`);
}
