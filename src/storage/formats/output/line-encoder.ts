import { OutputError } from '../../../protocol/errors.js';
import { quoted } from '../text/bad-records.js';
import type { ByteSink, RowEncoder } from './row-encoder.js';

const CHARS_A_WRITE = 64 * 1024;
/** Each write starts gzip's window afresh, so larger ones compress better. */
const CHARS_A_GZIP_WRITE = 512 * 1024;

/** Writes a line of UTF-8 for each row, many lines at a time. */
export class LineEncoder<Row = unknown> implements RowEncoder {
  #text = '';
  readonly #charsAWrite: number;

  constructor(
    private readonly sink: ByteSink,
    private readonly lineOf: (row: Row) => string,
    gzip: boolean,
  ) {
    this.#charsAWrite = gzip ? CHARS_A_GZIP_WRITE : CHARS_A_WRITE;
  }

  push(row: Row): void {
    this.#text += `${this.lineOf(row)}\n`;
    if (this.#text.length >= this.#charsAWrite) this.flush();
  }

  /** Until it is written the text is a tree of small strings, several times its own size. */
  get heldBytes(): number {
    return this.#text.length * 8;
  }

  flush(): void {
    const text = this.#text;
    if (text === '') return;
    this.#text = '';
    if (!text.isWellFormed()) throw loneSurrogate(text.split('\n').find((line) => !line.isWellFormed()) ?? text);
    this.sink.write(Buffer.from(text));
  }

  end(): void {
    this.flush();
  }
}

export function loneSurrogate(text: string): OutputError {
  return new OutputError(
    `The text ${quoted(text)} holds half of a surrogate pair, which UTF-8 cannot hold. ` +
      'Mend it with toWellFormed(), or use saveAsObjectFile.',
  );
}
