import { isUtf8 } from 'node:buffer';
import { type Charset, UTF16BE, UTF16LE } from './charset.js';

const BYTE_ORDER_MARKS = [
  ['efbbbf', 'UTF-8'],
  ['fffe0000', 'UTF-32LE'],
  ['0000feff', 'UTF-32BE'],
  ['fffe', 'UTF-16LE'],
  ['feff', 'UTF-16BE'],
] as const;

export function byteOrderMark(head: Buffer): { encoding: string; length: number } | undefined {
  const start = head.toString('hex', 0, 4);
  const found = BYTE_ORDER_MARKS.find(([mark]) => start.startsWith(mark));
  return found && { encoding: found[1], length: found[0].length / 2 };
}

/** UTF-16 with no mark shows in its zero bytes, which other text hardly has. */
export function unmarkedUtf16(head: Buffer): Charset | undefined {
  if (!head.includes(0) || head.length < 4) return undefined;
  const [best, other] = [UTF16LE, UTF16BE]
    .map((charset) => evidenceFor(charset, head))
    .sort((a, b) => b.breaks - a.breaks || b.alphabetic - a.alphabetic);
  if (best.controls > best.units / 100) return undefined;
  if (best.alphabetic > 0.6 * best.units) return best.charset;
  // Chinese or Japanese: few zeros, but the line breaks have theirs, and the rest is not UTF-8.
  const byBreaks = best.breaks > 3 * other.breaks && !isUtf8(head.subarray(0, head.lastIndexOf(10) + 1));
  return byBreaks && best.charset.decode(head.subarray(0, head.lastIndexOf(0) & ~1)) ? best.charset : undefined;
}

function evidenceFor(charset: Charset, head: Buffer) {
  const evidence = { charset, units: head.length >> 1, breaks: 0, alphabetic: 0, controls: 0 };
  for (let at = 0; at + 1 < head.length; at += 2) {
    const unit = charset.bigEndian ? head.readUInt16BE(at) : head.readUInt16LE(at);
    if (unit === 10 || unit === 13) evidence.breaks++;
    if (unit < 9) evidence.controls++;
    else if (unit < 0x900) evidence.alphabetic++;
  }
  return evidence;
}
