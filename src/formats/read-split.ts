import type { FileProbe, FileSlice, InputFormat, InputSplit } from '../protocol/files.js';
import { type HeaderReporter, headerReporter } from './csv/header-reporter.js';
import { FileContent, hasGzipName } from './file-content.js';
import { readAhead } from './read-ahead.js';
import { readWholeBytes, readWholeText } from './read-whole.js';
import { StoredFile } from './stored-file.js';
import type { FormatEnvironment } from './task-environment.js';
import { readJsonLines } from './text/read-json-lines.js';
import { readLines } from './text/read-text.js';

/** Small files cost a round trip each, so that many are opened at once. */
const FILES_AHEAD = 16;

/** The rows of one partition, in batches. */
export async function* readSplit(
  { format, slices, source }: InputSplit,
  env: FormatEnvironment,
): AsyncIterable<unknown[]> {
  if (format.kind === 'parquet') {
    const { readParquet } = await import('./parquet/read-parquet.js');
    return yield* readParquet(slices, format, env);
  }
  const open = ({ file }: FileSlice) => {
    const decompress = format.kind !== 'binary' || (format.decompress !== false && hasGzipName(file.path));
    return FileContent.open(new StoredFile(file, env.store), decompress);
  };
  const onHeader = source === undefined ? undefined : headerReporter(source, env);
  for await (const [slice, content] of readAhead(slices, FILES_AHEAD, open)) {
    yield* await readSlice(format, content, slice, env, onHeader);
  }
}

async function readSlice(
  format: Exclude<InputFormat, { kind: 'parquet' }>,
  content: FileContent,
  slice: FileSlice,
  env: FormatEnvironment,
  onHeader: HeaderReporter | undefined,
): Promise<AsyncIterable<unknown[]> | unknown[][]> {
  switch (format.kind) {
    case 'text':
      return readLines(content, slice, format, env);
    case 'wholeText':
      return [[await readWholeText(content, format, env)]];
    case 'binary':
      return [[await readWholeBytes(content, env)]];
    case 'jsonLines':
      return readJsonLines(content, slice, format, env);
    case 'csv':
      return (await import('./csv/read-csv.js')).readCsv(content, slice, format, env, onHeader);
    case 'object':
      return (await import('./object-file.js')).readObjects(content, slice, env.classes);
  }
}

export async function runProbe(probe: FileProbe, env: FormatEnvironment): Promise<unknown> {
  if (probe.kind === 'conform') return (await import('./output/conform.js')).conform(probe, env);
  return (await import('./csv/quote-scan.js')).scanQuotes(probe.slice, probe.settings, env.store);
}
