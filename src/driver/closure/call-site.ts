import { join, sep } from 'node:path';
import { packageRoot } from '../../package-root.js';
import { fileOfUrl } from './scripts.js';
import { originalPosition, type Position } from './source-position.js';

/** Where the user called an operator. */
export interface CallSite {
  operator: string;
  /** `file:line`, source-mapped. */
  readonly location: string;
  /** In the code as it runs, before any source map. */
  readonly position?: Position;
}

/** Each frame costs time, and the user's is seldom far. */
const FRAME_LIMITS = [6, 64];

let libraryFolders: string[] | undefined;

export function isLibraryFile(file: string): boolean {
  if (!libraryFolders) {
    // Bundled into an application, this library has no folder of its own.
    const bundled = !/[\\/](src[\\/]driver[\\/]closure|dist)$/.test(import.meta.dirname);
    libraryFolders = bundled ? [] : ['src', 'dist'].map((folder) => join(packageRoot(), folder) + sep);
  }
  return libraryFolders.some((folder) => file.startsWith(folder));
}

const keepFrames = (_: Error, frames: NodeJS.CallSite[]): NodeJS.CallSite[] => frames;

function stackFrames(limit: number, above: (...inputs: never[]) => unknown): NodeJS.CallSite[] {
  const { prepareStackTrace, stackTraceLimit } = Error;
  const holder: { stack?: NodeJS.CallSite[] } = {};
  Error.prepareStackTrace = keepFrames;
  Error.stackTraceLimit = limit;
  Error.captureStackTrace(holder, above);
  const frames = holder.stack;
  Error.prepareStackTrace = prepareStackTrace;
  Error.stackTraceLimit = stackTraceLimit;
  return Array.isArray(frames) ? frames : [];
}

/** By the name that V8 gives a script: its file if it is the user's, or else nothing. */
const userFiles = new Map<string, string | undefined>();

function userFileOf(name: string): string | undefined {
  if (!userFiles.has(name)) {
    const file = fileOfUrl(name);
    userFiles.set(name, file.startsWith('node:') || isLibraryFile(file) ? undefined : file);
  }
  return userFiles.get(name);
}

/** Holds no frame, because a frame would keep its receiver alive. */
class LazyCallSite implements CallSite {
  #location: string | undefined;

  constructor(
    public operator: string,
    readonly position: Position | undefined,
  ) {}

  get location(): string {
    if (!this.position) return '<unknown>';
    if (!this.#location) {
      const { file, line } = originalPosition(this.position);
      this.#location = `${file}:${line + 1}`;
    }
    return this.#location;
  }
}

export const siteAt = (operator: string, position: Position): CallSite => new LazyCallSite(operator, position);

function positionOf(frame: NodeJS.CallSite): Position | undefined {
  const file = userFileOf(frame.getFileName() ?? '');
  return file
    ? { file, line: (frame.getLineNumber() ?? 1) - 1, column: (frame.getColumnNumber() ?? 1) - 1 }
    : undefined;
}

/** The frames outside this library, innermost first, with those of the functions that await them. */
export const userStack = (): Position[] =>
  stackFrames(Number.POSITIVE_INFINITY, userStack).flatMap((frame) => positionOf(frame) ?? []);

/** The nearest frame outside this library. */
export function callSite(operator: string): CallSite {
  for (const limit of FRAME_LIMITS) {
    for (const frame of stackFrames(limit, callSite)) {
      const position = positionOf(frame);
      if (position) return new LazyCallSite(operator, position);
    }
  }
  return new LazyCallSite(operator, undefined);
}
