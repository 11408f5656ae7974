import { either, STRINGS, TEXT } from '../../validation.js';
import { openingContent } from '../file-content.js';
import type { Reader, Writer } from '../format.js';
import { LineEncoder } from '../output/line-encoder.js';
import { checkEncoding, RECORD_RULES } from '../text/format.js';
import { jsonText } from './json-text.js';
import type { JsonLinesOptions, JsonOptions } from './options.js';
import { readJsonLines } from './read-json-lines.js';

const reader: Reader<JsonLinesOptions> = {
  method: 'jsonLines',
  rules: RECORD_RULES,
  isSplittable: true,
  hasFolderColumns: true,
  trustsSavedFolders: true,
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

const documentReader: Reader<JsonOptions> = {
  method: 'json',
  rules: { ...RECORD_RULES, records: either(TEXT, STRINGS) },
  // No byte can tell by itself how deep in a document it is.
  isSplittable: false,
  hasFolderColumns: true,
  check: checkEncoding,
  async read({ format }, env) {
    const { readJson } = await import('./read-json.js');
    return openingContent(env, (content, slice) => readJson(content, slice, format, env));
  },
};

export const json = { reader: documentReader };
