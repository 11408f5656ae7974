import { constants } from 'node:buffer';
import { openingContent } from '../file-content.js';
import type { Reader } from '../format.js';
import { checkEncoding, ENCODING_RULES } from '../text/format.js';
import type { WholeTextOptions } from '../text/options.js';
import { TextFile } from '../text/text-file.js';

const reader: Reader<WholeTextOptions> = {
  method: 'wholeTextFiles',
  rules: ENCODING_RULES,
  isSplittable: false,
  givesPaths: true,
  check: checkEncoding,
  read: async ({ format }, env) =>
    openingContent(env, async function* (content) {
      const file = await TextFile.open(content, { ...format, maxRecordMb: Number.POSITIVE_INFINITY }, env);
      const bytes = await content.whole(env.memoryMb, constants.MAX_STRING_LENGTH);
      yield [[content.path, await file.decode({ bytes: bytes.subarray(file.origin), offset: file.origin })]];
    }),
};

export const wholeText = { reader };
