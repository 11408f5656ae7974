import { openingContent } from '../file-content.js';
import type { Reader, Writer } from '../format.js';

const reader: Reader = {
  method: 'objectFile',
  rules: {},
  isSplittable: true,
  holdsInstances: true,
  async read(_, env) {
    const { readObjects } = await import('./object-file.js');
    return openingContent(env, (content, slice) => readObjects(content, slice, env.classes));
  },
};

const writer: Writer = {
  method: 'saveAsObjectFile',
  extension: '',
  rules: {},
  storedRow: (_, row) => row,
  async encoder(_, env) {
    const { ObjectEncoder } = await import('./object-file.js');
    return (open) => new ObjectEncoder(open(), env.classes);
  },
  async *join(pieces, sink, store) {
    yield* (await import('./object-file.js')).joinObjectFiles(pieces, sink, store);
  },
};

export const object = { reader, writer };
