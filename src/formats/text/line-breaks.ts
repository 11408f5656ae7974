import type { Charset } from './charset.js';

const LF = 10;
const CR = 13;

/** Finds LF, CRLF and CR in bytes that start at a code unit. A CR that ends the bytes may yet be half of a CRLF. */
export class LineBreaks {
  readonly #width: number;
  readonly #bigEndian: boolean;

  constructor({ unitBytes, bigEndian }: Charset) {
    this.#width = unitBytes;
    this.#bigEndian = bigEndian;
  }

  /** Just past the first break that ends after `from`, or -1. */
  next(bytes: Buffer, from: number): number {
    const width = this.#width;
    for (let at = from; at + width <= bytes.length; at += width) if (this.#endsLine(bytes, at)) return at + width;
    return -1;
  }

  /** Just past the last break, or -1. */
  last(bytes: Buffer): number {
    const width = this.#width;
    for (let at = bytes.length - (bytes.length % width) - width; at >= 0; at -= width) {
      if (this.#endsLine(bytes, at)) return at + width;
    }
    return -1;
  }

  #endsLine(bytes: Buffer, at: number): boolean {
    const unit = this.#unitAt(bytes, at);
    if (unit !== CR) return unit === LF;
    return at + 2 * this.#width <= bytes.length && this.#unitAt(bytes, at + this.#width) !== LF;
  }

  #unitAt(bytes: Buffer, at: number): number {
    if (this.#width === 1) return bytes[at];
    return this.#bigEndian ? bytes.readUIntBE(at, this.#width) : bytes.readUIntLE(at, this.#width);
  }
}

/** The lines of text that holds only whole ones. */
export function splitLines(text: string): string[] {
  let cr = text.indexOf('\r');
  if (cr < 0) {
    const lines = text.split('\n');
    if (lines[lines.length - 1] === '') lines.pop();
    return lines;
  }
  let lf = text.indexOf('\n');
  const lines: string[] = [];
  for (let start = 0; start < text.length; ) {
    const end = cr >= 0 && (cr < lf || lf < 0) ? cr : lf >= 0 ? lf : text.length;
    lines.push(text.slice(start, end));
    start = end === cr && lf === cr + 1 ? end + 2 : end + 1;
    if (cr >= 0 && cr < start) cr = text.indexOf('\r', start);
    if (lf >= 0 && lf < start) lf = text.indexOf('\n', start);
  }
  return lines;
}

export function countBreaks(text: string): number {
  let count = 0;
  for (let at = text.indexOf('\n'); at >= 0; at = text.indexOf('\n', at + 1)) count++;
  for (let at = text.indexOf('\r'); at >= 0; at = text.indexOf('\r', at + 1)) if (text[at + 1] !== '\n') count++;
  return count;
}
