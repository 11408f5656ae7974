import { openingContent } from '../file-content.js';
import type { Reader, Writer } from '../format.js';
import { LineEncoder } from '../output/line-encoder.js';
import { checkEncoding, RECORD_RULES } from '../text/format.js';
import { jsonText } from './json-text.js';
import type { JsonLinesOptions } from './options.js';
import { readJsonLines } from './read-json-lines.js';

const reader: Reader<JsonLinesOptions> = {
  method: 'jsonLines',
  rules: RECORD_RULES,
  isSplittable: true,
  hasFolderColumns: true,
  check: checkEncoding,
  read: async ({ format }, env) => openingContent(env, (content, slice) => readJsonLines(content, slice, format, env)),
};

const writer: Writer = {
  method: 'saveAsJsonLines',
  extension: '.jsonl',
  rules: {},
  encoder: async () => (open) => new LineEncoder(open(), jsonText),
};

export const jsonLines = { reader, writer };
