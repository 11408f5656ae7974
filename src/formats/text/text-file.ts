import { InputError } from '../../errors.js';
import type { FileContent } from '../file-content.js';
import type { ReadEnvironment } from '../task-environment.js';
import { type Charset, charsetNamed, firstInvalidByte, UTF8 } from './charset.js';
import { type LineBlock, type LineRange, lineBlocks } from './line-blocks.js';
import { countBreaks } from './line-breaks.js';
import type { TextOptions } from './options.js';
import { binaryKind, byteOrderMark, unmarkedUtf16 } from './unicode-marks.js';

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
    const kind = binaryKind(head);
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

  blocks(range: Partial<LineRange> = {}): AsyncGenerator<LineBlock> {
    const whole = { origin: this.origin, start: 0, end: Number.POSITIVE_INFINITY };
    const exceeded = (offset: number) => this.tooLong(offset, 0, 'the line');
    return lineBlocks(this.content, this.#charset, { ...whole, ...range }, { bytes: this.maxRecordBytes, exceeded });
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

  /** `path, line 12`, for the line that comes `linesAfter` lines after the one that starts at `offset`. */
  async place(offset: number, linesAfter: number, mostBytes = MAX_BYTES_TO_COUNT): Promise<string> {
    if (offset > mostBytes) return `${this.path}, line ${linesAfter + 1} counting from byte ${offset}`;
    let line = linesAfter + 1;
    const unlimited = { bytes: Number.POSITIVE_INFINITY, exceeded: async () => new Error() };
    const before = { origin: this.origin, start: 0, end: offset };
    for await (const { bytes } of lineBlocks(this.content, this.#charset, before, unlimited)) {
      line += countBreaks(this.outline(bytes));
    }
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
