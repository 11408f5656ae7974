import zlib from 'node:zlib';
import { UsageError } from '../../errors.js';
import { FRAME_HEADER_BYTES, finishFrame, frameTag } from '../../storage/codec/frame.js';

// At Lambda's bandwidth, zstd's first level saves more time than it takes if a frame shrinks by a quarter. Deflate
// does not, and nor does anything on a local disk. A compressed frame has a marker where the row count would be,
// then the length of the original frame, and then that frame.

interface Zstd {
  zstdCompressSync?(bytes: Buffer, options: { params: Record<number, number> }): Buffer;
  zstdDecompressSync?(bytes: Buffer, options: { chunkSize: number }): Buffer;
}

/** Lambda's Node has these. Node 20, on which LocalStack may run the handler, does not. */
const { zstdCompressSync, zstdDecompressSync } = zlib as Zstd;
const LEVEL_PARAMETER = 100;

const MARKER = 0xffffffff;
const PREFIX_BYTES = FRAME_HEADER_BYTES + 8;
const MIN_FRAME_BYTES = 4096;
const MAX_SHARE_KEPT = 0.75;
/** After a frame that did not shrink enough, this many are not tried. */
const FRAMES_SKIPPED = 15;

/** For the frames of one task. What it gives depends only on them, so a retry writes the same bytes. */
export function frameCompressor(): (frame: Buffer) => Buffer {
  let skipping = 0;
  return (frame) => {
    if (!zstdCompressSync || frame.length < MIN_FRAME_BYTES || skipping-- > 0) return frame;
    const content = zstdCompressSync(frame, { params: { [LEVEL_PARAMETER]: 1 } });
    if (content.length > frame.length * MAX_SHARE_KEPT) {
      skipping = FRAMES_SKIPPED;
      return frame;
    }
    const compressed = Buffer.allocUnsafe(PREFIX_BYTES + content.length);
    compressed.writeUInt32LE(MARKER, FRAME_HEADER_BYTES);
    compressed.writeUInt32LE(frame.length, FRAME_HEADER_BYTES + 4);
    compressed.set(content, PREFIX_BYTES);
    return finishFrame(compressed, frameTag(frame));
  };
}

/** The frame as it was before `frameCompressor`. */
export function expandFrame(frame: Buffer): Buffer {
  if (frame.readUInt32LE(FRAME_HEADER_BYTES) !== MARKER) return frame;
  if (!zstdDecompressSync)
    throw new UsageError("A shuffle was compressed by a newer Node than this task's. Deploy again.");
  return zstdDecompressSync(frame.subarray(PREFIX_BYTES), {
    chunkSize: frame.readUInt32LE(FRAME_HEADER_BYTES + 4) + 1,
  });
}
