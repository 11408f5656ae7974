import type { ReadOptions } from '../options.js';

/** Options of `wholeTextFiles`, and of every other reader of text. */
export interface WholeTextOptions extends ReadOptions {
  /** Such as `'windows-1252'`, `'gbk'` or `'shift_jis'`. Detected by default. A byte-order mark overrules it. */
  readonly encoding?: string;
  /** `'replace'` reads invalid bytes as U+FFFD and detects no legacy encoding. By default they are an error. */
  readonly invalidBytes?: 'error' | 'replace';
}

/** Options of every reader of lines or records. */
export interface TextOptions extends WholeTextOptions {
  /** A longer line or record is an error. 32 by default. */
  readonly maxRecordMb?: number;
}

/** Options of `textFile`. */
export interface TextFileOptions extends TextOptions {
  /** What ends a record, in place of LF, CRLF and CR. */
  readonly lineSep?: string;
  /** How many lines to leave out at the start of each file. Under `lineSep`, how many records. */
  readonly skipLines?: number;
}
