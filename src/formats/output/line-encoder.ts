import { isAscii } from 'node:buffer';
import { OutputError } from '../../errors.js';
import { isLatin1 } from '../../storage/codec/batch.js';
import { quoted } from '../text/bad-records.js';
import type { ByteSink, RowEncoder } from './row-encoder.js';

/** A line may pin the whole chunk of input that it was cut from, so only so many wait as text. */
const LINES_AS_TEXT = 256;
const CHARS_AS_TEXT = 64 * 1024;
/** Each write starts gzip's window afresh, so it must be several windows long. */
const BYTES_A_WRITE = 256 * 1024;

const NO_BYTES = Buffer.alloc(0);

/** Writes a line of UTF-8 for each row, many lines at a time. */
export class LineEncoder<Row = unknown> implements RowEncoder {
  #text = '';
  #lines = 0;
  #encoded = NO_BYTES;
  #bytes = 0;
  readonly #sink: ByteSink;
  readonly #lineOf: (row: Row) => string;

  constructor(sink: ByteSink, lineOf: (row: Row) => string) {
    this.#sink = sink;
    this.#lineOf = lineOf;
  }

  push(row: Row): void {
    this.#text += `${this.#lineOf(row)}\n`;
    if (++this.#lines < LINES_AS_TEXT && this.#text.length < CHARS_AS_TEXT) return;
    this.#encode();
    if (this.#bytes >= BYTES_A_WRITE) this.flush();
  }

  /** Text waits as a tree of small strings, several times its own size. */
  get heldBytes(): number {
    return this.#encoded.length + this.#text.length * 8;
  }

  flush(): void {
    this.#encode();
    const bytes = this.#encoded.subarray(0, this.#bytes);
    // The sink keeps what it is given, and with it the unused room behind.
    if (bytes.length > 0) this.#sink.write(bytes.length * 2 < this.#encoded.length ? Buffer.from(bytes) : bytes);
    this.#encoded = NO_BYTES;
    this.#bytes = 0;
  }

  end(): void {
    this.flush();
  }

  #encode(): void {
    const text = this.#text;
    if (!text.isWellFormed()) throw loneSurrogate(text.split('\n').find((line) => !line.isWellFormed()) ?? text);
    // Room for the worst case spares a pass to measure the text.
    const most = this.#bytes + text.length * 3;
    if (most > this.#encoded.length) {
      const larger = Buffer.allocUnsafe(Math.max(most, Math.min(most * 5, BYTES_A_WRITE + text.length * 3)));
      this.#encoded.copy(larger, 0, 0, this.#bytes);
      this.#encoded = larger;
    }
    this.#bytes += writeUtf8(text, this.#encoded, this.#bytes);
    this.#text = '';
    this.#lines = 0;
  }
}

/** ASCII is copied as it is, which is several times quicker than encoding it. */
function writeUtf8(text: string, buffer: Buffer, at: number): number {
  const isCopied = isLatin1(text) && isAscii(buffer.subarray(at, at + buffer.write(text, at, 'latin1')));
  return isCopied ? text.length : buffer.write(text, at);
}

export function loneSurrogate(text: string): OutputError {
  return new OutputError(
    `The text ${quoted(text)} holds half of a surrogate pair, which UTF-8 cannot hold. ` +
      'Mend it with toWellFormed(), or use saveAsObjectFile.',
  );
}
