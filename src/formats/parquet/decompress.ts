import zlib from 'node:zlib';
import type { CompressionCodec } from 'hyparquet';
import { bytesOf } from '../../values/value-kinds.js';

export type Decompress = (bytes: Buffer, length: number) => Buffer;
type Codec = (bytes: Uint8Array, length: number) => Uint8Array;

const limitedTo = (length: number) => ({ maxOutputLength: length, chunkSize: Math.max(length, 64) });

async function loadCodec(codec: CompressionCodec): Promise<Codec | undefined> {
  if (codec === 'UNCOMPRESSED') return (bytes) => bytes;
  if (codec === 'GZIP') return (bytes, length) => zlib.unzipSync(bytes, limitedTo(length));
  if (codec === 'BROTLI') return (bytes, length) => zlib.brotliDecompressSync(bytes, limitedTo(length));
  // From Node 22.15.
  const { zstdDecompressSync } = zlib as { zstdDecompressSync?: typeof zlib.unzipSync };
  if (codec === 'ZSTD' && zstdDecompressSync) return (bytes, length) => zstdDecompressSync(bytes, limitedTo(length));
  const run = (await import('hyparquet-compressors')).compressors[codec];
  if (codec !== 'SNAPPY' || !run) return run;
  // This decoder gives as many bytes as it is asked for, whatever the stream held.
  return (bytes, length) => (snappyLength(bytes) === length ? run(bytes, length) : bytes.subarray(0, 0));
}

function snappyLength(bytes: Uint8Array): number {
  let length = 0;
  for (let at = 0; at < 5; at++) {
    length += (bytes[at] & 0x7f) * 128 ** at;
    if (bytes[at] < 0x80) break;
  }
  return length;
}

export async function loadDecompressor(codec: CompressionCodec): Promise<Decompress> {
  const run = await loadCodec(codec);
  if (!run) throw new Error(`it is compressed with ${codec}, which cannot be read`);
  return (bytes, length) => {
    const page = length === 0 ? Buffer.alloc(0) : bytesOf(run(bytes, length));
    if (page.length !== length) throw new Error(`a page holds ${page.length} bytes, not ${length}`);
    return page;
  };
}
