import { randomUUID } from 'node:crypto';

/** Text without this holds no integer past 2^53. Written out in full, it lets the search skip ahead. */
export const LONG_INTEGER = new RegExp('\\d'.repeat(16));

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;
let marker: string | undefined;

/** JSON.parse, but an integer that a number cannot hold exactly comes as a BigInt. */
export function parseJsonExactly(text: string): unknown {
  const rounded: unknown = JSON.parse(text);
  if (!LONG_INTEGER.test(text) || !/(?:^|[\s:,[])-?\d{16}/.test(text)) return rounded;
  marker ??= randomUUID();
  const mark = marker;
  const marked = text.replace(STRING_OR_NUMBER, (token) =>
    /^-?\d{16,}$/.test(token) && !Number.isSafeInteger(Number(token)) ? `"${mark}${token}"` : token,
  );
  if (marked.length === text.length) return rounded;
  return JSON.parse(marked, (_, value) =>
    typeof value === 'string' && value.startsWith(mark) ? BigInt(value.slice(mark.length)) : value,
  );
}
