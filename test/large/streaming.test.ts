import { closeSync, openSync, writeFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { Zstd } from '@hpcc-js/wasm-zstd';
import { expect, test } from 'vitest';
import { newContext, tempDir } from '../support/context.js';

const BYTES = 2 * 2 ** 30;
const ROWS_A_BLOCK = 1000;
const rows = Array.from({ length: ROWS_A_BLOCK }, (_, n) =>
  JSON.stringify({ n, text: `${n} é `.padEnd(1000, 'abc ') }),
);
const BLOCKS = Math.ceil(BYTES / Buffer.byteLength(rows.join(',')));
const SUM = (BLOCKS * ROWS_A_BLOCK * (ROWS_A_BLOCK - 1)) / 2;

function fileOf(name: string, start: string | Uint8Array, block: () => Uint8Array, end: () => Uint8Array): string {
  const path = join(tempDir(), name);
  const file = openSync(path, 'w');
  writeSync(file, Buffer.from(start));
  for (let count = 0; count < BLOCKS; count++) writeSync(file, block());
  writeSync(file, end());
  closeSync(file);
  return path;
}

/** The sum of the rows' numbers, and the most memory that the container had taken by the end. */
async function sumIn256Mb(read: (sc) => unknown) {
  const sc = await newContext({ memoryMb: 256, parallelism: 1 });
  const [[sum, peakMb]] = await read(sc)
    .map(({ n }) => [0, n])
    .reduceByKey((a, b) => a + b, 1)
    .map(([, total]) => [total, process.resourceUsage().maxRSS / 1024])
    .collect();
  console.log(`peak ${Math.round(peakMb)} MB`);
  expect([sum, sc.metrics().retries]).toEqual([SUM, 0]);
  expect(peakMb).toBeLessThan(256);
}

test('a JSON array of 2 GB, on one line, is read in 256 MB', async () => {
  const block = Buffer.from(`,${rows.join(',')}`);
  const path = fileOf(
    'array.json',
    '[{"n":0}',
    () => block,
    () => Buffer.from(']'),
  );
  await sumIn256Mb((sc) => sc.json(path));
  const sc = await newContext({ memoryMb: 256 });
  await expect(sc.jsonLines(path).first()).rejects.toThrow(/longer than 32 MB.*sc\.json/);
});

test('one zstd frame that holds 2 GB is read in 256 MB', async () => {
  const encoder = await Zstd.load();
  const block = Buffer.from(`${rows.join('\n')}\n`);
  const path = fileOf(
    'rows.zst',
    '',
    () => encoder.compressChunk(block),
    () => encoder.compressEnd(),
  );
  await sumIn256Mb((sc) => sc.jsonLines(path));
});

test('a document past the limit is refused in 256 MB', async () => {
  const path = join(tempDir(), 'document.json');
  writeFileSync(path, `{"rows":[${Array(100).fill(rows.join(',')).join(',')}]}`);
  const sc = await newContext({ memoryMb: 256 });
  await expect(sc.json(path).count()).rejects.toThrow(/line 1: a record is longer than 32 MB.*records option/);
  expect(await sc.json(path, { records: 'rows' }).count()).toBe(100_000);
});
