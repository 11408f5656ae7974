import { pipeline, Readable } from 'node:stream';
import { createGunzip, gzipSync } from 'node:zlib';
import { brokenFile, type Compression, hasExtension, type Packed } from '../compression.js';

export const gzip: Compression = {
  name: 'gzip',
  extensions: ['.gz', '.gzip'],
  expansion: 4,
  matches: (head, path) => head[0] === 0x1f && (head[1] === 0x8b || (head.length === 1 && hasExtension(path, gzip))),
  decompress: gunzip,
  loadCompressor: async () => (bytes) => gzipSync(bytes),
};

/** Inflates on the thread pool, a chunk ahead of the caller. */
async function* gunzip(file: Packed): AsyncGenerator<Buffer> {
  const broken = (fault: string, cause?: unknown) => brokenFile('gzip', file, fault, cause);
  const inflater = createGunzip({ chunkSize: 256 * 1024 });
  // A failure on either side destroys the inflater, and so reaches the loop.
  pipeline(Readable.from(file.from(0), { highWaterMark: 2 }), inflater, () => {});
  try {
    yield* inflater;
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (!code?.startsWith('Z_')) throw error;
    throw broken(`${code === 'Z_BUF_ERROR' ? 'is cut short' : 'is damaged'} (${message})`, error);
  }
  // zlib takes a zero after a member for padding, and stops there without a word.
  for await (const rest of file.from(inflater.bytesWritten)) {
    if (rest.some((byte) => byte !== 0)) throw broken('is damaged (data follows a gap of zeros)');
  }
}
