import type { Debugger, Runtime } from 'node:inspector';
import { fileURLToPath } from 'node:url';
import { objectIdOf, post, session } from '../../shipping/inspector.js';

/** A script that V8 has compiled. */
export interface Script {
  readonly id: string;
  /** A path, or a name such as `node:fs` or `REPL3`. */
  readonly file: string;
  readonly esm: boolean;
  readonly sourceMapUrl: string | undefined;
  readonly startLine: number;
  readonly startColumn: number;
}

/** Turning the debugger on lists every script anew, so it stays on for a caller that comes back soon. */
const DEBUGGER_LINGER_MS = 500;

const scripts = new Map<string, Script>();
const files = new Map<string, string>();
let listening = false;
let linger: NodeJS.Timeout | undefined;

export function fileOfUrl(url: string): string {
  // tsx runs a CommonJS module that an ES module imports from a data URL, which ends with its file.
  const transpiled = url.startsWith('data:') && /\?filePath=([^?&]+)$/.exec(url);
  if (transpiled) return decodeURIComponent(transpiled[1]);
  return url.startsWith('file:') ? fileURLToPath(url) : url;
}

function noteScript({ params }: { params: Debugger.ScriptParsedEventDataType }): void {
  if (!params.url || scripts.has(params.scriptId)) return;
  scripts.set(params.scriptId, {
    id: params.scriptId,
    file: fileOfUrl(params.url),
    esm: params.isModule === true,
    sourceMapUrl: params.sourceMapURL || undefined,
    startLine: params.startLine,
    startColumn: params.startColumn,
  });
}

export function enableDebugger(): void {
  if (linger) return void linger.refresh();
  if (!listening) session().on('Debugger.scriptParsed', noteScript);
  listening = true;
  post('Debugger.enable');
  linger = setTimeout(() => {
    linger = undefined;
    post('Debugger.disable');
  }, DEBUGGER_LINGER_MS).unref();
}

/** Every script with a name, in the order they were compiled. The first call takes tens of milliseconds. */
export function loadedScripts(): Script[] {
  enableDebugger();
  return [...scripts.values()].sort((a, b) => Number(a.id) - Number(b.id));
}

export function scriptSource(script: Script): string {
  enableDebugger();
  try {
    return post<{ scriptSource: string }>('Debugger.getScriptSource', { scriptId: script.id }).scriptSource;
  } catch {
    return ''; // It has been collected.
  }
}

/** Most functions are in a script that is on the stack, which is far quicker to ask than the debugger. */
function noteScriptsOnStack(): void {
  post('Runtime.enable');
  const errorObjectId = objectIdOf(new Error());
  const details = post<{ exceptionDetails?: Runtime.ExceptionDetails }>('Runtime.getExceptionDetails', {
    errorObjectId,
  }).exceptionDetails;
  post('Runtime.disable');
  for (const frame of details?.stackTrace?.callFrames ?? []) files.set(frame.scriptId, fileOfUrl(frame.url));
}

/** Empty for code made by `eval` or `new Function`. */
export function fileOfScript(id: string): string {
  if (!files.has(id) && !scripts.has(id)) noteScriptsOnStack();
  if (!files.has(id)) {
    if (!scripts.has(id)) enableDebugger();
    files.set(id, scripts.get(id)?.file ?? '');
  }
  return files.get(id) as string;
}
