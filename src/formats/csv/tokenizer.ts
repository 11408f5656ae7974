const LF = 10;
const CR = 13;
const SPACE = 32;
/** As MySQL and PostgreSQL write them. */
const ESCAPED_LETTERS: Readonly<Record<string, string>> = { 0: '\0', n: '\n', r: '\r', t: '\t' };

export interface Dialect {
  readonly delimiter: string;
  readonly quote: string | false;
  readonly escape?: string;
  /** The escape sign also works outside quotes, and before any delimiter or line break. */
  readonly escapesAll?: boolean;
  readonly comment?: string;
  /** A space after a delimiter is part of it, as in `a, b, c`. */
  readonly isSpaced?: boolean;
}

/**
 * Cuts text into records. It is fed whole lines, so between two feeds it is either at the start of a record or inside a
 * quoted field, and that one bit is all it takes to begin in the middle of a file. No library offers
 * that: udsv is about as quick but compiles the header into code, and csv-parse takes ten times as long.
 */
export class Tokenizer {
  /** The fields of the record that `next` found are the first `count` of these. */
  readonly cells: string[] = [];
  count = 0;
  /** Where in the text the record starts; -1 if it started in an earlier one. */
  start = 0;
  /** Where the next record starts. */
  position = 0;
  hasQuotes = false;
  /** Whether something follows a closing quote within its field. */
  isMalformed = false;
  inQuotes = false;
  /** Under `escapesAll` a record also stays open, and `inQuotes` true, after an escaped line break. */
  #isQuoteOpen = false;
  #firstLineEnd = 0;
  #text = '';
  /** The low byte of each of the text's characters. An array is read several times quicker than a string. */
  #lowBytes = Buffer.alloc(0);
  #openField = '';
  /** The next place of each of these signs, or the text's length. Remembered, so that each search runs once. */
  #lf = -1;
  #cr = -1;
  #delimiter = -1;
  #quote = -1;
  #escape = -1;
  readonly #dialect: Dialect;

  constructor(dialect: Dialect) {
    this.#dialect = dialect;
  }

  feed(text: string): void {
    this.#text = text;
    if (this.#lowBytes.length < text.length) this.#lowBytes = Buffer.allocUnsafe(text.length + (text.length >> 2));
    this.#lowBytes.write(text, 'latin1');
    this.position = 0;
    this.#lf = this.#cr = this.#delimiter = this.#quote = this.#escape = -1;
  }

  /** Whether the record has a line break in a field. */
  get spansLines(): boolean {
    return this.start < 0 || this.position > this.#firstLineEnd + 2;
  }

  /** The record as it is written, if it is on one line. */
  get line(): string | undefined {
    return this.spansLines ? undefined : this.#text.slice(this.start, this.#firstLineEnd);
  }

  /** Lets go of an unfinished record that nobody will read. */
  forget(): void {
    this.#openField = '';
    this.count = 0;
  }

  /** Moves to the line that holds the next quote. The lines before it cannot change the state. */
  skipToQuotedLine(): void {
    if (this.inQuotes) return;
    const quote = this.#nextQuote(this.position);
    if (quote === this.#text.length) this.position = quote;
    const { delimiter, comment } = this.#dialect;
    // Unless lines can be comments, the start of the quote's own field serves as well.
    const fieldStart = delimiter.length === 1 && !comment ? delimiter.charCodeAt(0) : LF;
    for (let at = quote - 1; at >= this.position; at--) {
      const code = this.#text.charCodeAt(at);
      if (code === LF || code === CR || code === fieldStart) this.position = at + 1;
    }
  }

  /** False when the text is used up, perhaps in the middle of a record. */
  next(): boolean {
    const text = this.#text;
    const { comment } = this.#dialect;
    if (this.inQuotes) {
      if (this.position >= text.length) return false;
      this.start = -1;
      return this.#dialect.escapesAll ? this.#escapedLine(this.position) : this.#quotedLine(this.position);
    }
    while (comment && text.startsWith(comment, this.position)) this.#passBreak(this.#lineEnd(this.position));
    const start = this.position;
    if (start >= text.length) return false;
    const end = this.#lineEnd(start);
    this.start = start;
    this.#firstLineEnd = end;
    this.count = 0;
    this.hasQuotes = this.isMalformed = false;
    const { cells } = this;
    const dialect = this.#dialect;
    if (dialect.escapesAll) return this.#escapedLine(start);
    if (dialect.delimiter.length > 1 || dialect.isSpaced) return this.#quotedLine(start);
    // The fields before a line's first quote are plain. They are short, so a loop beats a search for each delimiter.
    const plainEnd = Math.min(end, this.#nextQuote(start));
    const delimiter = dialect.delimiter.charCodeAt(0);
    let count = 0;
    let from = start;
    for (let at = start, lowBytes = this.#lowBytes, lowByte = delimiter & 0xff; at < plainEnd; at++) {
      if (lowBytes[at] !== lowByte || text.charCodeAt(at) !== delimiter) continue;
      cells[count++] = text.slice(from, at);
      from = at + 1;
    }
    this.count = count;
    if (plainEnd < end) return this.#quotedLine(from);
    cells[this.count++] = text.slice(from, end);
    this.#passBreak(end);
    return true;
  }

  /** A quote opens a field only at its start, spaces aside. Elsewhere it is an ordinary character. */
  #quotedLine(start: number): boolean {
    const text = this.#text;
    for (let from = start; ; ) {
      if (!this.inQuotes) {
        let first = from;
        const delimiter = this.#nextDelimiter(from);
        while (first < delimiter && text.charCodeAt(first) === SPACE) first++;
        if (first < text.length && first === this.#nextQuote(from)) {
          this.inQuotes = this.hasQuotes = true;
          from = first + 1;
        } else if (this.#dialect.isSpaced && first > from && this.count > 0) from++;
      }
      const isQuoted = this.inQuotes;
      if (isQuoted) from = this.#readQuoted(from);
      if (this.inQuotes) {
        this.position = text.length;
        return false;
      }
      const lineEnd = this.#lineEnd(from);
      const to = Math.min(this.#nextDelimiter(from), lineEnd);
      if (isQuoted && to > from && text.slice(from, to).trim() !== '') this.isMalformed = true;
      this.cells[this.count++] = isQuoted ? this.#openField : text.slice(from, to);
      this.#openField = '';
      if (to === lineEnd) {
        this.#passBreak(to);
        return true;
      }
      from = to + this.#dialect.delimiter.length;
    }
  }

  /** Goes a character at a time, since any of them may be escaped. */
  #escapedLine(start: number): boolean {
    const text = this.#text;
    const { delimiter, quote, escape: escapeSign } = this.#dialect;
    let isFieldStart = !this.inQuotes;
    let at = start;
    for (this.inQuotes = false; at < text.length; at++) {
      const sign = text[at];
      const opensField = isFieldStart;
      isFieldStart = false;
      if (sign === escapeSign && at + 1 < text.length) {
        const escaped = text[++at];
        // Other letters keep their sign, so that `\N` can be listed in nullValues.
        this.#openField += ESCAPED_LETTERS[escaped] ?? (/\w/.test(escaped) ? sign + escaped : escaped);
        this.inQuotes = at + 1 === text.length && /[\r\n]/.test(escaped);
      } else if (sign === quote && this.#isQuoteOpen) {
        if (text[at + 1] === quote) this.#openField += text[++at];
        else this.#isQuoteOpen = false;
        this.isMalformed ||=
          !this.#isQuoteOpen && !/^[\r\n]?$/.test(text.charAt(at + 1)) && !text.startsWith(delimiter, at + 1);
      } else if (sign === quote && opensField) this.#isQuoteOpen = this.hasQuotes = true;
      else if (this.#isQuoteOpen) this.#openField += sign;
      else if (sign === '\n' || sign === '\r') break;
      else if (text.startsWith(delimiter, at)) {
        this.cells[this.count++] = this.#openField;
        this.#openField = '';
        at += delimiter.length - 1;
        isFieldStart = true;
      } else this.#openField += sign;
    }
    this.#passBreak(at);
    this.inQuotes ||= this.#isQuoteOpen;
    if (this.inQuotes) return false;
    this.cells[this.count++] = this.#openField;
    this.#openField = '';
    return true;
  }

  /** Gathers a quoted field's text, and gives the place after its closing quote. */
  #readQuoted(start: number): number {
    const text = this.#text;
    const { quote, escape: escapeSign } = this.#dialect;
    for (let from = start; ; ) {
      const close = this.#nextQuote(from);
      if (escapeSign && escapeSign !== quote) {
        if (this.#escape < from) this.#escape = this.#find(escapeSign, from);
        if (this.#escape < close) {
          const sign = text[this.#escape + 1];
          const escapes = sign === quote || sign === escapeSign;
          this.#openField += text.slice(from, this.#escape) + (escapes ? sign : escapeSign);
          from = this.#escape + (escapes ? 2 : 1);
          continue;
        }
      }
      const isDoubled = close + 1 < text.length && text[close + 1] === quote;
      this.#openField += text.slice(from, isDoubled ? close + 1 : close);
      if (isDoubled) {
        from = close + 2;
        continue;
      }
      this.inQuotes = close === text.length;
      return close + 1;
    }
  }

  #passBreak(at: number): void {
    const text = this.#text;
    const isPair = at + 1 < text.length && text.charCodeAt(at) === CR && text.charCodeAt(at + 1) === LF;
    this.position = Math.min(text.length, at + (isPair ? 2 : 1));
  }

  #lineEnd(from: number): number {
    if (this.#lf < from) this.#lf = this.#find('\n', from);
    if (this.#cr < from) this.#cr = this.#find('\r', from);
    return Math.min(this.#lf, this.#cr);
  }

  #nextDelimiter(from: number): number {
    if (this.#delimiter < from) this.#delimiter = this.#find(this.#dialect.delimiter, from);
    return this.#delimiter;
  }

  #nextQuote(from: number): number {
    const { quote } = this.#dialect;
    if (this.#quote < from) this.#quote = quote ? this.#find(quote, from) : this.#text.length;
    return this.#quote;
  }

  #find(sign: string, from: number): number {
    const at = this.#text.indexOf(sign, from);
    return at < 0 ? this.#text.length : at;
  }
}

/** A quick way to know that a cell is filled and has nothing to trim. */
export function hasAsciiEnds(cell: string): boolean {
  return cell.length > 0 && isVisibleAscii(cell.charCodeAt(0)) && isVisibleAscii(cell.charCodeAt(cell.length - 1));
}

const isVisibleAscii = (code: number) => code > SPACE && code < 127;

// biome-ignore lint/suspicious/noControlCharactersInRegex: old exports end in Ctrl-Z, or are padded with NULs
const FILLED = /[^\s\0\x1a]/;

/** Whether the record is a blank line or only delimiters. `""` is a value. */
export function isEmptyRecord({ cells, count, hasQuotes }: Tokenizer): boolean {
  if (hasQuotes || hasAsciiEnds(cells[0])) return false;
  for (let index = 0; index < count; index++) if (FILLED.test(cells[index])) return false;
  return true;
}
