import { quoted } from '../text/bad-records.js';
import { countBreaks } from '../text/line-breaks.js';
import { parseJsonExactly } from './parse-json.js';

const QUOTE = 34;
const BACKSLASH = 92;
/** With the byte-order marks that joining files leaves, and the record separator of JSON text sequences. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: see above
const NOT_SPACE = /[^ \t\r\n\ufeff\x1e]/g;
const AFTER_SCALAR = /[\s,:"[\]{}]/g;

/** Waits, by yielding, until the next piece of text is there. */
type Reading<Result = void> = Generator<void, Result>;

/** The text cannot be followed past this line. */
export class JsonFault extends Error {
  constructor(
    readonly line: number,
    message: string,
  ) {
    super(message);
  }
}

export interface ScanOptions {
  /** The keys that lead from each document to its records. */
  readonly keys: readonly string[];
  readonly maxLength: number;
  /** Told of a record that is not valid, but whose end was found. */
  onBad(line: number, cause: string): void;
}

/**
 * Finds the records in JSON documents that follow one another, fed in pieces of any size. It holds one record at a time
 * and only looks for where that ends: JSON.parse does the rest.
 */
export class JsonScanner {
  #text = '';
  #at = 0;
  #hasEnded = false;
  /** The line that holds `#counted`. Lines are counted once a piece, unless a record is bad. */
  #line = 1;
  #counted = 0;
  /** Where the value that was read last starts, if in this piece. Otherwise its line. */
  #start: { at: number } | { line: number } = { at: 0 };
  #rows: unknown[] = [];
  readonly #options: ScanOptions;
  readonly #reading = this.#documents();

  constructor(options: ScanOptions) {
    this.#options = options;
  }

  /** The records that end in this piece. */
  feed(text: string): unknown[] {
    this.#start = { line: this.#startLine() };
    this.#lineAt(this.#text.length);
    if (this.#text.endsWith('\r') && text.startsWith('\n')) this.#line--;
    this.#text = text;
    this.#at = this.#counted = 0;
    this.#reading.next();
    return this.#rows.splice(0);
  }

  end(): unknown[] {
    this.#hasEnded = true;
    return this.feed('');
  }

  *#documents(): Reading {
    for (let sign = yield* this.#peek(); sign !== ''; sign = yield* this.#peek()) {
      const { keys } = this.#options;
      if (sign === '[' && keys.length > 0) yield* this.#items(']', () => this.#recordsUnder(keys));
      else if (keys.length > 0) yield* this.#recordsUnder(keys);
      else if (sign === '[') yield* this.#items(']', () => this.#record());
      else yield* this.#record();
      // Some streams put a comma after each document.
      if ((sign === '{' || sign === '[') && (yield* this.#peek()) === ',') this.#at++;
    }
  }

  *#recordsUnder(keys: readonly string[]): Reading {
    const sign = yield* this.#peek();
    if (keys.length === 0 && sign === '[') return yield* this.#items(']', () => this.#record());
    const line = this.#lineAt(this.#at);
    const isDocument = keys.length === this.#options.keys.length;
    const path = this.#options.keys
      .slice(0, this.#options.keys.length - keys.length + 1)
      .map(quoted)
      .join('.');
    if (keys.length === 0 || sign !== '{') {
      if (!/[[{"\dtfn-]/.test(sign)) throw this.#unexpected(sign, 'a value');
      const isNull = (yield* this.#value(sign === 'n')) === 'null';
      const fault = keys.length === 0 ? 'is not an array' : 'is looked for in a value that is not an object';
      if (!isNull || isDocument) this.#options.onBad(line, `${path}, which the records option names, ${fault}.`);
      return;
    }
    const names: string[] = [];
    let isFound = false;
    yield* this.#items('}', function* (this: JsonScanner): Reading {
      const name = yield* this.#key();
      if (names.length < 12) names.push(quoted(name));
      isFound ||= name === keys[0];
      yield* name === keys[0] ? this.#recordsUnder(keys.slice(1)) : this.#value(false);
    });
    if (isFound) return;
    this.#options.onBad(
      line,
      `the document has no ${path}, which the records option names. It has ${names.join(', ') || 'no keys'}.`,
    );
  }

  /** Goes through the array or object that opens here. */
  *#items(close: string, item: (this: JsonScanner) => Reading): Reading {
    this.#at++;
    if ((yield* this.#peek()) !== close) {
      for (;;) {
        yield* item.call(this);
        const sign = yield* this.#peek();
        if (sign === close) break;
        if (sign !== ',') throw this.#unexpected(sign, `a comma or ${close}`);
        this.#at++;
      }
    }
    this.#at++;
  }

  *#key(): Reading<string> {
    const sign = yield* this.#peek();
    if (sign !== '"') throw this.#unexpected(sign, 'a key');
    const text = yield* this.#value(true);
    const colon = yield* this.#peek();
    if (colon !== ':') throw this.#unexpected(colon, 'a colon');
    this.#at++;
    try {
      return JSON.parse(text);
    } catch {
      throw new JsonFault(this.#startLine(), `the key ${quoted(text)} is not valid JSON.`);
    }
  }

  *#record(): Reading {
    const text = yield* this.#value(true);
    try {
      this.#rows.push(parseJsonExactly(text));
    } catch (error) {
      const cause = `${quoted(text)} is not valid JSON (${(error as Error).message}).`;
      // A bare word, or a quote that ran over its line, means that what follows is no better understood.
      const strings = text.match(/"[^"\\]*(?:\\.[^"\\]*)*"/gs) ?? [];
      if (!/^[[{]/.test(text) || strings.some((string) => /[\r\n]/.test(string)))
        throw new JsonFault(this.#startLine(), cause);
      this.#options.onBad(this.#startLine(), cause);
    }
  }

  /** Passes the next value, and gives its text if it is to be kept. */
  *#value(keeps: boolean): Reading<string> {
    const sign = yield* this.#peek();
    if (sign === '' || ',:]}'.includes(sign)) throw this.#unexpected(sign, 'a value');
    this.#start = { at: this.#at };
    const nesting = '"[{'.includes(sign) ? { depth: 0, inString: false, isEscaped: false } : undefined;
    for (let held = ''; ; ) {
      const text = this.#text;
      const from = this.#at;
      const end = nesting ? endOfNested(text, from, nesting) : search(AFTER_SCALAR, text, from);
      this.#at = end < 0 ? text.length : end;
      if (keeps) held += text.slice(from, this.#at);
      if (held.length > this.#options.maxLength) throw this.#tooLong();
      if (end >= 0 || (this.#hasEnded && !nesting)) return held;
      if (this.#hasEnded)
        throw new JsonFault(this.#startLine(), 'a value starts here and never ends. The file may be cut short.');
      yield;
    }
  }

  /** Moves to the next sign that is no space, and gives it. Nothing at the end. */
  *#peek(): Reading<string> {
    for (;;) {
      const at = search(NOT_SPACE, this.#text, this.#at);
      this.#at = at < 0 ? this.#text.length : at;
      if (at >= 0 || this.#hasEnded) return this.#text.charAt(this.#at);
      yield;
    }
  }

  #startLine(): number {
    if ('at' in this.#start) this.#start = { line: this.#lineAt(this.#start.at) };
    return this.#start.line;
  }

  #lineAt(at: number): number {
    if (at > this.#counted) this.#line += countBreaks(this.#text.slice(this.#counted, at));
    this.#counted = Math.max(at, this.#counted);
    return this.#line;
  }

  #unexpected(sign: string, wanted: string): JsonFault {
    const found = sign === '' ? 'the file ends. It may be cut short' : `there is ${quoted(this.#text.slice(this.#at))}`;
    return new JsonFault(this.#lineAt(this.#at), `this is not valid JSON: ${wanted} should come next, but ${found}.`);
  }

  #tooLong(): JsonFault {
    return new JsonFault(
      this.#startLine(),
      `a record is longer than ${this.#options.maxLength / 2 ** 20} MB. If it holds the rows in an array, name that ` +
        'with the records option. If it is meant to be one row, raise the maxRecordMb option.',
    );
  }
}

function search(sign: RegExp, text: string, from: number): number {
  sign.lastIndex = from;
  return sign.test(text) ? sign.lastIndex - 1 : -1;
}

/** Just past the string, array or object that is under way, or -1 with `state` as the next piece needs it. */
function endOfNested(
  text: string,
  from: number,
  state: { depth: number; inString: boolean; isEscaped: boolean },
): number {
  let { depth, inString } = state;
  let at = state.isEscaped ? from + 1 : from;
  for (; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (inString) {
      if (code === BACKSLASH) at++;
      if (code !== QUOTE) continue;
      inString = false;
      if (depth === 0) return at + 1;
    } else if (code === QUOTE) inString = true;
    // Square and curly brackets differ in one bit.
    else if ((code | 32) === 123) depth++;
    else if ((code | 32) === 125 && --depth === 0) return at + 1;
  }
  Object.assign(state, { depth, inString, isEscaped: at > text.length });
  return -1;
}
