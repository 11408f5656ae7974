import type { ReadOptions } from '../options.js';

/** Any class, whatever its constructor takes. */
export type RecordClass = abstract new (...parameters: never[]) => unknown;

/** Options of `objectFile`. */
export interface ObjectFileOptions extends ReadOptions {
  /** The classes whose instances the files hold. A file names its classes, but holds no code. */
  readonly classes?: readonly RecordClass[];
}
