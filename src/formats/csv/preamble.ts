import type { CsvSettings } from './settings.js';

const LINE = /[^\r\n]*(?:\r\n?|\n|$)/y;
/** An order number or a colour, not a comment. */
const HASH_VALUE = /^#(?:\d+|[\da-f]{6})(?:[,;\t|\r\n]|$)/i;

/** The lines that come before any record. */
export interface Preamble {
  readonly delimiter?: string;
  /** After `skipLines` and Excel's `sep=` line. */
  readonly skipped: number;
  /** After the `#` lines that follow those. */
  readonly end: number;
  /** Where each of those starts. The last few may belong to the table. */
  readonly comments: readonly number[];
}

export function readPreamble(text: string, { delimiter, skipLines, comment }: CsvSettings): Preamble {
  const lineAt = (at: number) => {
    LINE.lastIndex = at;
    return LINE.exec(text)?.[0] ?? '';
  };
  const declared = /^"?sep=([^\r\n"])"?[,;\t]*(?:[\r\n]|$)/i.exec(text)?.[1];
  // A file that was saved twice can have a second byte-order mark.
  let end = text[0] === '\ufeff' ? 1 : 0;
  for (let line = Math.max(skipLines ?? 0, declared ? 1 : 0); line > 0 && end < text.length; line--)
    end += lineAt(end).length;
  const skipped = end;
  const comments: number[] = [];
  /** Where the closing run of lines like `#a1` starts, which are records if the file has no others. */
  let unspaced: number | undefined;
  for (let at = end; skipLines === undefined && comment === undefined && at < text.length; ) {
    const line = lineAt(at);
    if (!/^(#|[\s,;]*$)/.test(line) || HASH_VALUE.test(line)) break;
    if (line[0] === '#') {
      comments.push(at);
      end = at + line.length;
      unspaced = /^#[#\s]/.test(line) ? undefined : (unspaced ?? at);
    }
    at += line.length;
  }
  // With nothing after it, the line must show the delimiter itself.
  if (comments.length > 0 && text.slice(end).trim() === '') end = unspaced ?? comments[comments.length - 1];
  return { delimiter: delimiter ?? declared, skipped, end, comments: comments.filter((start) => start < end) };
}
