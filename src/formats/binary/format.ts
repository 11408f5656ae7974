import { constants } from 'node:buffer';
import { BOOLEAN } from '../../validation.js';
import { compressionByName } from '../compressions/registry.js';
import { type FileContent, openingContent } from '../file-content.js';
import type { Reader } from '../format.js';
import type { BinaryFilesOptions } from './options.js';

const reader: Reader<BinaryFilesOptions> = {
  method: 'binaryFiles',
  rules: { decompress: BOOLEAN },
  isSplittable: false,
  async read({ format }, env) {
    async function* pairOf(content: FileContent) {
      yield [[content.path, await content.whole(env.memoryMb, constants.MAX_LENGTH)]];
    }
    return openingContent(env, pairOf, (path) => format.decompress !== false && compressionByName(path) !== undefined);
  },
};

export const binary = { reader };
