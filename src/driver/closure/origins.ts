import { isAbsolute } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { CodePlace } from '../../protocol/breakpoints.js';
import type { CallSite } from './call-site.js';
import { isLibraryFile } from './call-site.js';
import { loadedScripts, scriptSource } from './scripts.js';
import { advance, offsetIn, originalPosition, type Position } from './source-position.js';
import type { CodeBody } from './text/code-body.js';
import { applyEdits, offsetBeforeEdits } from './text/syntax.js';

/** Where shipped code stands on the driver. Tasks know it by number, and it is looked up only when one fails. */
interface Origin {
  readonly code: CodeBody;
  /** The text's anchor; or, if the inspector was never asked, the call that first shipped the function. */
  readonly position: Position | undefined;
  readonly exact: boolean;
}

const origins: Origin[] = [];
const numbers = new Map<string, number>();
const firstShipped = new WeakMap<object, number>();

function numberOf(origin: Origin): number {
  const { file, line, column } = origin.position ?? {};
  const key = `${origin.code.key} ${origin.exact} ${line} ${column} ${file}`;
  if (!numbers.has(key)) numbers.set(key, origins.push(origin) - 1);
  return numbers.get(key) as number;
}

export function originAt(code: CodeBody, anchor: Position): number {
  return numberOf({ code, position: anchor, exact: true });
}

export function originNear(code: CodeBody, fn: object, site: CallSite): number {
  const number = firstShipped.get(fn) ?? numberOf({ code, position: site.position, exact: false });
  firstShipped.set(fn, number);
  return number;
}

export function codeOfOrigin(number: number): CodeBody {
  return (origins[number] as Origin).code;
}

/** Finds a text in the user's scripts: right after the call if it is there, else as near before it as can be. */
function findText(text: string, call: Position | undefined): Position | undefined {
  const rank = (file: string): number => (file === call?.file ? 0 : file.includes('node_modules') ? 2 : 1);
  const scripts = loadedScripts().filter(({ file }) => !file.startsWith('node:') && !isLibraryFile(file));
  for (const script of scripts.reverse().sort((a, b) => rank(a.file) - rank(b.file))) {
    const source = scriptSource(script);
    let from = 0;
    if (call && script.file === call.file) {
      const line = call.line - script.startLine;
      from = offsetIn(source, line, call.column - (line === 0 ? script.startColumn : 0));
    }
    const [after, before] = [source.indexOf(text, from), source.lastIndexOf(text, from)];
    const isArgument = after >= 0 && !source.slice(from, after).includes(';');
    const offset = isArgument || before < 0 ? after : before;
    if (offset < 0) continue;
    return advance({ file: script.file, line: script.startLine, column: script.startColumn }, source.slice(0, offset));
  }
  return undefined;
}

/** For a debugger, which knows the function by its place in the user's script. */
export function placeOfOrigin(number: number): CodePlace | undefined {
  const { code, exact, position } = origins[number] as Origin;
  const start = exact ? position : findText(code.text.text, position);
  const script = start && loadedScripts().findLast(({ file }) => file === start.file);
  if (!script || !isAbsolute(script.file) || isLibraryFile(script.file)) return undefined;
  const anchor = exact ? code.text.anchor : 0;
  const head = applyEdits(
    code.text.text.slice(0, anchor),
    code.text.edits.filter(({ end }) => end <= anchor),
  );
  const offset = offsetIn(code.body, 1, head.length);
  return {
    url: pathToFileURL(script.file).href,
    line: start.line,
    column: start.column,
    offset,
    sourceMapUrl: script.sourceMapUrl,
  };
}

/** Turns a line and column of a shipped body, counted from 0, into the user's own. */
export function positionInOrigin(number: number, line: number, column: number): Position | undefined {
  const origin = origins[number];
  if (!origin) return undefined;
  const { body, text } = origin.code;
  const offset = offsetBeforeEdits(offsetIn(body, line, column) - offsetIn(body, 1, 0), text.edits);
  const start = origin.exact ? origin.position : findText(text.text, origin.position);
  if (!start) return origin.position && originalPosition(origin.position);
  return originalPosition(advance(start, text.text.slice(origin.exact ? text.anchor : 0, Math.max(offset, 0))));
}
