import { NAME, oneOf, TEXT, wholeNumber } from '../../validation.js';
import { openingContent } from '../file-content.js';
import type { Reader, Writer } from '../format.js';
import { LineEncoder } from '../output/line-encoder.js';
import { charsetNamed } from './charset.js';
import type { TextFileOptions, WholeTextOptions } from './options.js';
import { readLines } from './read-text.js';
import { rowText } from './row-text.js';

// Every format made of text takes these.
export const ENCODING_RULES = { encoding: NAME, invalidBytes: oneOf('error', 'replace') };
const TEXT_RULES = { ...ENCODING_RULES, maxRecordMb: wholeNumber(1, 500) };
export const RECORD_RULES = { ...TEXT_RULES, onBadRecord: oneOf('error', 'skip') };

export async function checkEncoding({ encoding }: WholeTextOptions): Promise<void> {
  if (encoding) await charsetNamed(encoding);
}

const reader: Reader<TextFileOptions> = {
  method: 'textFile',
  rules: { ...TEXT_RULES, lineSep: TEXT, skipLines: wholeNumber(0, 1_000_000) },
  isSplittable: true,
  check: checkEncoding,
  read: async ({ format }, env) => openingContent(env, (content, slice) => readLines(content, slice, format, env)),
};

const writer: Writer = {
  method: 'saveAsTextFile',
  extension: '',
  rules: {},
  storedRow(remainder) {
    const values = Object.values(remainder);
    return values.length === 1 ? values[0] : remainder;
  },
  encoder: async () => (open) => new LineEncoder(open(), rowText),
};

export const text = { reader, writer };
