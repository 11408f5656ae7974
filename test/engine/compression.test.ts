import { randomBytes } from 'node:crypto';
import zlib from 'node:zlib';
import { expect, test } from 'vitest';
import { encodeRows } from '../../src/storage/codec/block.js';
import { finishFrame, framesOf, frameTag } from '../../src/storage/codec/frame.js';
import { expandFrame, frameCompressor } from '../../src/task-handler/shuffle/compression.js';
import { classes } from '../support/arbitraries.js';

const hasZstd = 'zstdCompressSync' in zlib;
const frameOf = (rows) => finishFrame(encodeRows(rows, classes), 7);
const text = frameOf(Array.from({ length: 2000 }, (_, n) => [n, `customer ${n % 50}`]));
const noise = frameOf([randomBytes(20_000)]);

test('a frame shrinks where Node has zstd, keeps its tag and a checksum, and comes back the same', () => {
  const [compressed] = framesOf(frameCompressor()(text));
  expect([compressed.length < text.length / 2, frameTag(compressed)]).toEqual([hasZstd, 7]);
  expect(expandFrame(compressed).equals(text)).toBe(true);
});

test('small frames and noise stay as they are, and after noise few are tried', () => {
  const compress = frameCompressor();
  const small = frameOf(['x'.repeat(1000)]);
  expect([compress(small) === small, compress(noise) === noise, expandFrame(noise) === noise]).toEqual([
    true,
    true,
    true,
  ]);
  expect(Array.from({ length: 17 }, () => compress(text)).findIndex((frame) => frame !== text)).toBe(hasZstd ? 15 : -1);
});
