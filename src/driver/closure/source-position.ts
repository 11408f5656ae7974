import { readFileSync } from 'node:fs';
import { findSourceMap, SourceMap } from 'node:module';
import { dirname, isAbsolute, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { fileOfUrl, loadedScripts } from './scripts.js';

/** Lines and columns count from 0. */
export interface Position {
  readonly file: string;
  readonly line: number;
  readonly column: number;
}

const maps = new Map<string, SourceMap | undefined>();

/** Vitest keeps its maps from Node, but leaves each at the end of the script. */
function inlineMapOf(file: string): SourceMap | undefined {
  const url = loadedScripts().findLast((script) => script.file === file)?.sourceMapUrl;
  if (!url) return undefined;
  try {
    const inline = url.startsWith('data:') && Buffer.from(url.slice(url.indexOf(',') + 1), 'base64');
    return new SourceMap(JSON.parse(String(inline || readFileSync(resolve(dirname(file), url)))));
  } catch {
    return undefined; // The generated position is still of use.
  }
}

function sourceMapOf(file: string): SourceMap | undefined {
  if (!maps.has(file) && isAbsolute(file)) {
    const transpiled = /\.([cm]?ts|[jt]sx)$/.test(file) || '__vitest_worker__' in globalThis;
    const known = findSourceMap(file) ?? findSourceMap(pathToFileURL(file).href);
    maps.set(file, known ?? (transpiled ? inlineMapOf(file) : undefined));
  }
  return maps.get(file);
}

/** Where running code stands in the file that the user wrote. */
export function originalPosition(position: Position): Position {
  const entry = sourceMapOf(position.file)?.findEntry(position.line, position.column);
  if (!entry || !('originalSource' in entry) || entry.originalSource === undefined) return position;
  const file = resolve(dirname(position.file), fileOfUrl(entry.originalSource));
  return { file, line: entry.originalLine, column: entry.originalColumn };
}

const LINE_BREAK = /\r\n|[\n\r\u2028\u2029]/g;

export function offsetIn(text: string, line: number, column: number): number {
  const lineBreak = line > 0 ? [...text.matchAll(LINE_BREAK)][line - 1] : undefined;
  return (lineBreak ? lineBreak.index + lineBreak[0].length : 0) + column;
}

/** The position that `text` ends at, if it starts at `start`. */
export function advance(start: Position, text: string): Position {
  const lines = text.split(LINE_BREAK);
  const column = (lines.length === 1 ? start.column : 0) + (lines.at(-1) as string).length;
  return { file: start.file, line: start.line + lines.length - 1, column };
}
