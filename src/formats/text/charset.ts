import { isAscii, isUtf8, transcode } from 'node:buffer';
import { UsageError } from '../../errors.js';

/** An encoding in which a line break is one code unit that is never part of another character. */
export interface Charset {
  readonly name: string;
  readonly unitBytes: 1 | 2 | 4;
  readonly bigEndian: boolean;
  /** Gives nothing if any byte is invalid. */
  decode(bytes: Buffer): string | undefined;
  /** Gives U+FFFD for invalid bytes. */
  decodeLoosely(bytes: Buffer): string;
  encode(text: string): Buffer;
}

export const UTF8: Charset = {
  name: 'UTF-8',
  unitBytes: 1,
  bigEndian: false,
  decode(bytes) {
    if (isAscii(bytes)) return bytes.toString('latin1');
    // Several times quicker than V8's own UTF-8 decoder.
    return isUtf8(bytes) ? transcode(bytes, 'utf8', 'utf16le').toString('utf16le') : undefined;
  },
  decodeLoosely: (bytes) => bytes.toString('utf8'),
  encode: (text) => Buffer.from(text),
};

function utf16(bigEndian: boolean): Charset {
  const units = (bytes: Buffer) => {
    const whole = bytes.subarray(0, bytes.length & ~1);
    return (bigEndian ? Buffer.from(whole).swap16() : whole).toString('utf16le');
  };
  return {
    name: bigEndian ? 'UTF-16BE' : 'UTF-16LE',
    unitBytes: 2,
    bigEndian,
    decode(bytes) {
      const text = units(bytes);
      return bytes.length % 2 === 0 && text.isWellFormed() ? text : undefined;
    },
    decodeLoosely: (bytes) => units(bytes).toWellFormed() + (bytes.length % 2 === 0 ? '' : '\ufffd'),
    encode: (text) => (bigEndian ? Buffer.from(text, 'utf16le').swap16() : Buffer.from(text, 'utf16le')),
  };
}

export const UTF16LE = utf16(false);
export const UTF16BE = utf16(true);

const BUILT_IN = new Map([
  ['utf8', UTF8],
  ['utf8sig', UTF8],
  ['utf16', UTF16LE],
  ['utf16le', UTF16LE],
  ['ucs2', UTF16LE],
  ['utf16be', UTF16BE],
]);

/** Node's own TextDecoder is no use here: some versions read Windows-1252 as Latin-1. */
export async function charsetNamed(name: string): Promise<Charset> {
  const key = name.toLowerCase().replace(/[^a-z0-9]/g, '');
  const builtIn = BUILT_IN.get(key);
  if (builtIn) return builtIn;
  const { default: iconv } = await import('iconv-lite');
  const isUtf32 = key === 'utf32le' || key === 'utf32be';
  const decodeLoosely = (bytes: Buffer) => iconv.decode(bytes, name, { stripBOM: false });
  const ascii = 'a+b,"\r\n';
  if (!iconv.encodingExists(name) || !(isUtf32 || decodeLoosely(Buffer.from(ascii)) === ascii)) {
    throw new UsageError(
      `The encoding option is ${JSON.stringify(name)}, which is no encoding that can be read. ` +
        "Use a name such as 'utf-8', 'utf-16le', 'windows-1252', 'gbk' or 'shift_jis'.",
    );
  }
  const encode = (text: string) => iconv.encode(text, name);
  return {
    name,
    unitBytes: isUtf32 ? 4 : 1,
    bigEndian: key === 'utf32be',
    decode(bytes) {
      const text = decodeLoosely(bytes);
      return text.includes('\ufffd') && !encode(text).equals(bytes) ? undefined : text;
    },
    decodeLoosely,
    encode,
  };
}

/** Where in bytes that `decode` refused the first invalid one is. */
export function firstInvalidByte(charset: Charset, bytes: Buffer): number {
  const replacement = charset.encode('\ufffd');
  let offset = 0;
  for (const valid of charset.decodeLoosely(bytes).split('\ufffd')) {
    offset += charset.encode(valid).length;
    if (!bytes.subarray(offset, offset + replacement.length).equals(replacement)) break;
    offset += replacement.length;
  }
  return Math.min(offset, bytes.length - 1);
}
