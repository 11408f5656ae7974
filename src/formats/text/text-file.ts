import { InputError } from '../../errors.js';
import { binaryKind, looksBinary } from '../binary-kinds.js';
import { ByteQueue } from '../byte-queue.js';
import { type FileContent, HEAD_BYTES } from '../file-content.js';
import type { ReadEnvironment } from '../task-environment.js';
import { type Charset, charsetNamed, firstInvalidByte, UTF8 } from './charset.js';
import { type LineBlock, type LineRange, lineBlocks } from './line-blocks.js';
import { countBreaks } from './line-breaks.js';
import type { TextOptions } from './options.js';
import { byteOrderMark, unmarkedUtf16 } from './unicode-marks.js';

export const DEFAULT_MAX_RECORD_MB = 32;
const MB = 2 ** 20;
/** Finding a line's number means reading all before it. Past this, a byte offset serves. */
const MAX_BYTES_TO_COUNT = 2048 * MB;

/** A file as text: settles its encoding, decodes its lines, and says where in it something is. */
export class TextFile {
  readonly maxRecordBytes: number;
  #charset: Charset;
  /** `presumed` is UTF-8 for want of any sign, and may still turn out to be a legacy encoding. */
  #basis: 'known' | 'presumed' | 'detected';
  readonly #settings: TextOptions;
  readonly #env: ReadEnvironment;

  private constructor(
    readonly content: FileContent,
    /** Where the text starts, after any byte-order mark. */
    readonly origin: number,
    known: Charset | undefined,
    settings: TextOptions,
    env: ReadEnvironment,
  ) {
    this.#settings = settings;
    this.#env = env;
    this.maxRecordBytes = (settings.maxRecordMb ?? DEFAULT_MAX_RECORD_MB) * MB;
    this.#charset = known ?? UTF8;
    this.#basis = known || settings.invalidBytes === 'replace' ? 'known' : 'presumed';
  }

  static async open(content: FileContent, settings: TextOptions, env: ReadEnvironment): Promise<TextFile> {
    const { head } = content;
    const kind = binaryKind(head, content.path);
    if (kind) throw new InputError(`${content.path} is not text: it is ${kind}.`);
    const mark = byteOrderMark(head);
    const name = mark?.encoding ?? settings.encoding;
    const byteOrderIsOpen = name === undefined || /^utf-?16$/i.test(name);
    const known = (byteOrderIsOpen && unmarkedUtf16(head)) || (name === undefined ? name : await charsetNamed(name));
    const file = new TextFile(content, mark?.length ?? 0, known, settings, env);
    const wholeLines = content.isShort ? head.length : Math.max(head.lastIndexOf(10), head.lastIndexOf(13), 0);
    if (file.#basis === 'presumed') await file.decode({ bytes: head.subarray(0, wholeLines), offset: 0 });
    return file;
  }

  get path(): string {
    return this.content.path;
  }

  get charset(): Charset {
    return this.#charset;
  }

  blocks(range: Partial<LineRange> = {}, adviceIfLong = ''): AsyncGenerator<LineBlock> {
    const whole = { origin: this.origin, start: 0, end: Number.POSITIVE_INFINITY };
    const exceeded = (offset: number) => this.tooLong(offset, 0, 'the line', adviceIfLong);
    return lineBlocks(this.content, this.#charset, { ...whole, ...range }, { bytes: this.maxRecordBytes, exceeded });
  }

  /** The text between two offsets, in pieces that need not end with a line. */
  async *pieces(start = this.origin, end = Number.POSITIVE_INFINITY): AsyncGenerator<string> {
    let offset = start;
    let held: Buffer = Buffer.alloc(0);
    for await (const chunk of this.content.from(start, end)) {
      held = (held.length === 0 ? chunk : Buffer.concat([held, chunk])).subarray(0, end - offset);
      if (offset + held.length === end) break;
      const whole = wholeCharacters(held, this.#charset);
      if (whole > 0) yield await this.decode({ bytes: held.subarray(0, whole), offset });
      offset += whole;
      held = held.subarray(whole);
      if (held.length > this.maxRecordBytes) throw await this.tooLong(offset, 0, 'a value');
    }
    if (held.length > 0) yield await this.decode({ bytes: held, offset });
  }

  async decode(block: LineBlock): Promise<string> {
    const text = this.#charset.decode(block.bytes);
    if (text !== undefined && this.#basis !== 'detected') return text;
    if (this.#settings.invalidBytes === 'replace') return this.#charset.decodeLoosely(block.bytes);
    if (this.#basis === 'known') throw await this.#invalid(block);
    const { detectLegacyCharset, strayUtf8Line } = await import('./legacy-detection.js');
    if (this.#basis === 'presumed') {
      const detected = await detectLegacyCharset(this, block.offset);
      if (!detected) throw await this.#invalid(block);
      this.#adopt(detected);
      return this.decode(block);
    }
    if (text === undefined) throw await this.#invalid(block);
    const stray = strayUtf8Line(this.#charset, block.bytes);
    if (stray < 0) return text;
    throw new InputError(
      `${await this.place(block.offset, stray)}: this line is UTF-8, but earlier ones are ${this.#charset.name}. ` +
        'Save the file in one encoding, or choose one with the encoding option.',
    );
  }

  /** `path, line 12`, for the line that comes `linesAfter` lines after the one that holds `offset`. */
  async place(offset: number, linesAfter: number, mostBytes = MAX_BYTES_TO_COUNT): Promise<string> {
    if (offset > mostBytes) return `${this.path}, line ${linesAfter + 1} counting from byte ${offset}`;
    let line = linesAfter + 1;
    const queue = new ByteQueue(this.content.from(this.origin, offset));
    let endsInCr = false;
    for (let at = this.origin; at < offset; at += HEAD_BYTES) {
      const text = this.outline(await queue.take(Math.min(HEAD_BYTES, offset - at)));
      line += countBreaks(text) - (endsInCr && text[0] === '\n' ? 1 : 0);
      endsInCr = text.endsWith('\r');
    }
    await queue.close();
    return `${this.path}, line ${line}`;
  }

  /** Text in which the ASCII characters are right, made as cheaply as the encoding allows. */
  outline(bytes: Buffer): string {
    return this.#charset === UTF8 ? bytes.toString('latin1') : this.#charset.decodeLoosely(bytes);
  }

  async tooLong(offset: number, linesAfter: number, what: string, advice = ''): Promise<InputError> {
    return new InputError(
      `${await this.place(offset, linesAfter)}: ${what} is longer than ${this.maxRecordBytes / MB} MB. ` +
        `${advice}If it is meant to be, raise the maxRecordMb option.`,
    );
  }

  #adopt(charset: Charset): void {
    this.#charset = charset;
    this.#basis = 'detected';
    this.#env.warn({
      key: `encoding ${charset.name}`,
      text:
        `${this.path} is not UTF-8 and was read as ${charset.name}, as is any other file like it. ` +
        `Pass { encoding: '${charset.name}' } to confirm that, or name another encoding.`,
    });
  }

  async #invalid({ bytes, offset }: LineBlock): Promise<InputError> {
    if (this.#charset.unitBytes === 1 && looksBinary(this.content.head)) {
      return new InputError(
        `${this.path} is not text: it holds binary data of a kind that is not known. Read it with binaryFiles(), or ` +
          'choose the other files with a glob.',
      );
    }
    const at = firstInvalidByte(this.#charset, bytes);
    const place = await this.place(offset, countBreaks(this.outline(bytes.subarray(0, at))));
    const doubt = this.#basis === 'presumed' ? ', and no other encoding fits the file with confidence' : '';
    return new InputError(
      `${place}: the byte 0x${bytes.toString('hex', at, at + 1)} at offset ${offset + at} is not valid ` +
        `${this.#charset.name}${doubt}. Name the file's encoding with the encoding option (such as 'windows-1252', ` +
        "'gbk' or 'shift_jis'), or pass { invalidBytes: 'replace' } to read such bytes as U+FFFD.",
    );
  }
}

/** How many of the bytes are sure to be whole characters, even if UTF-8 turns out to be a legacy encoding. */
function wholeCharacters(bytes: Buffer, { unitBytes, bigEndian }: Charset): number {
  if (unitBytes > 1) {
    const end = bytes.length - (bytes.length % unitBytes);
    const opensPair = unitBytes === 2 && (bytes[end - (bigEndian ? 2 : 1)] & 0xfc) === 0xd8;
    return opensPair ? end - 2 : end;
  }
  // In some, a character goes on with an ASCII byte, but never with two.
  let end = bytes.length;
  while (end > 0 && bytes[end - 1] >= 0x30 && !(bytes[end - 1] < 0x80 && bytes[end - 2] < 0x80)) end--;
  return end;
}
