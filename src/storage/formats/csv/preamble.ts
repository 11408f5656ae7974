import type { CsvSettings } from '../../../protocol/files.js';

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
  /** The last `#` line, which may be the header. */
  readonly lastComment?: number;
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
  let lastComment: number | undefined;
  /** Where the closing run of lines like `#a1` starts, which are records if the file has no others. */
  let unspaced: number | undefined;
  for (let at = end; skipLines === undefined && comment === undefined && at < text.length; ) {
    const line = lineAt(at);
    if (!/^(#|[\s,;]*$)/.test(line) || HASH_VALUE.test(line)) break;
    if (line[0] === '#') {
      [lastComment, end] = [at, at + line.length];
      unspaced = /^#[#\s]/.test(line) ? undefined : (unspaced ?? at);
    }
    at += line.length;
  }
  // With nothing after it, the line must show the delimiter itself.
  if (lastComment !== undefined && text.slice(end).trim() === '')
    return { delimiter: delimiter ?? declared, skipped, end: unspaced ?? lastComment };
  return { delimiter: delimiter ?? declared, skipped, end, lastComment };
}
