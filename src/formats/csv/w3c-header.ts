import { splitLines } from '../text/line-breaks.js';
import type { Preamble } from './preamble.js';
import { sampleRows } from './sample-rows.js';
import type { Dialect } from './tokenizer.js';

/** The names in a `#Fields:` directive, if a line is one. */
export const fieldsIn = (line: string): string[] | undefined => /^#Fields:[ \t]+(.*\S)/.exec(line)?.[1].split(/[ \t]+/);

/** The header of a log in the W3C's extended format: CloudFront's has tabs between values, and that of IIS spaces. */
export function w3cHeader(text: string, preamble: Preamble, dialect: Omit<Dialect, 'delimiter'>) {
  const directives = /^(#.*(\r\n?|\n|$))*/.exec(text.slice(preamble.skipped))?.[0] ?? '';
  const names = splitLines(directives).map(fieldsIn).findLast(Boolean);
  if (!names || names.length < 2 || names[0].endsWith(',')) return undefined;
  const end = preamble.skipped + directives.length;
  for (const delimiter of preamble.delimiter ? [preamble.delimiter] : ['\t', ' ']) {
    const rows = sampleRows(text, end, { ...dialect, delimiter, comment: '#' });
    const isHeaderToo = rows[0]?.cells.every((cell, index) => cell === names[index]);
    if (!isHeaderToo && (rows[0]?.cells.length ?? names.length) === names.length)
      return { names, delimiter, end, rows };
  }
  return undefined;
}
