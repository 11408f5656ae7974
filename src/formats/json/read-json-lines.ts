import type { FileSlice } from '../../protocol/files.js';
import type { FileContent } from '../file-content.js';
import { addFolderColumns } from '../folder-columns.js';
import type { ReadEnvironment } from '../task-environment.js';
import { BadRecords, quoted } from '../text/bad-records.js';
import { splitLines } from '../text/line-breaks.js';
import { TextFile } from '../text/text-file.js';
import { JsonFault, JsonScanner } from './json-scanner.js';
import type { JsonLinesOptions } from './options.js';
import { LONG_INTEGER, parseJsonExactly } from './parse-json.js';

const USE_JSON = 'To read an array, or documents that are indented or joined end to end, use sc.json().';

export async function* readJsonLines(
  content: FileContent,
  slice: FileSlice,
  settings: JsonLinesOptions,
  env: ReadEnvironment,
): AsyncGenerator<unknown[]> {
  const file = await TextFile.open(content, settings, env);
  const bad = new BadRecords(file, settings, env);
  const [start, end] = content.rangeOf(slice);
  let isOtherShape: boolean | undefined;
  for await (const block of file.blocks({ start, end }, `${USE_JSON} `)) {
    const rows = parseLines(await file.decode(block), (index, line, why) => {
      // Only the first bad line is spoken of.
      isOtherShape ??= holdsDocuments(line) || opensDocument(file.outline(content.head.subarray(file.origin)));
      const advice = isOtherShape ? ` Each line must hold one whole value. ${USE_JSON}` : '';
      bad.add(block.offset, () => index, `${quoted(line)} is not valid JSON (${why}).${advice}`, isOtherShape);
    });
    await bad.settle();
    yield addFolderColumns(rows, slice.file.columns);
  }
}

function parseLines(text: string, onBad: (index: number, line: string, why: string) => void): unknown[] {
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
      onBad(index, line, (error as Error).message);
    }
  }
  return rows;
}

/** Whether a text is well-formed as far as it goes, and has a record that `json` would give. */
function holdsDocuments(text: string): boolean {
  const refuse = () => {
    throw new JsonFault(0, '');
  };
  try {
    return (
      /^[[{]/.test(text) && new JsonScanner({ keys: [], maxLength: text.length, onBad: refuse }).feed(text).length > 0
    );
  } catch {
    return false;
  }
}

/** Whether a file's first line is the start of a longer document, rather than a value or a damaged one. */
function opensDocument(head: string): boolean {
  const text = head.trimStart();
  const [first] = splitLines(text);
  try {
    JSON.parse(first);
    return false;
  } catch {
    return /^([[{]|[[{].*\[)\s*$/.test(first) || holdsDocuments(text);
  }
}
