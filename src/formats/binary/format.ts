import { constants } from 'node:buffer';
import { BOOLEAN } from '../../validation.js';
import { hasExtension } from '../compression.js';
import { gzip } from '../compressions/gzip.js';
import { compressionByName } from '../compressions/registry.js';
import { type FileContent, openingContent } from '../file-content.js';
import type { Reader } from '../format.js';
import type { BinaryFilesOptions } from './options.js';

const reader: Reader<BinaryFilesOptions> = {
  method: 'binaryFiles',
  rules: { decompress: BOOLEAN },
  isSplittable: false,
  givesPaths: true,
  async read({ format }, env) {
    async function* pairOf(content: FileContent) {
      yield [[content.path, await content.whole(env.memoryMb, constants.MAX_LENGTH)]];
    }
    const unpacks = (path: string) =>
      format.decompress === undefined ? hasExtension(path, gzip) : format.decompress && compressionByName(path);
    return openingContent(env, pairOf, (path) => (unpacks(path) ? 1 : 0));
  },
};

export const binary = { reader };
