import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, onTestFinished, test } from 'vitest';
import { newContext, tempDir } from '../support/context.js';

const MB = 2 ** 20;

test('10,000 small files make a few dozen tasks', async () => {
  const folder = tempDir();
  for (let id = 0; id < 10_000; id++) writeFileSync(join(folder, `${id}.csv`), `id,name\n${id},a\n`);
  const sc = await newContext();
  expect(
    await sc
      .csv(folder, { types: { id: 'number' } })
      .map(({ id }) => id)
      .sum(),
  ).toBe(49_995_000);
  console.log(`10,000 files: ${sc.metrics().tasks} tasks`);
  expect(sc.metrics().tasks).toBeLessThan(48);
});

test('2 of 50 Parquet columns on S3 fetch under a tenth of the bytes', async () => {
  let object = Buffer.alloc(0);
  let sent = 0;
  const server = createServer((request, response) => {
    if (request.url.includes('list-type=2')) return void response.end('<ListBucketResult></ListBucketResult>');
    const [start, last] = /(\d+)-(\d+)/
      .exec(request.headers.range ?? '')
      ?.slice(1)
      .map(Number) ?? [0, object.length - 1];
    const range = request.headers.range && { 'Content-Range': `bytes ${start}-${last}/${object.length}` };
    response.writeHead(range ? 206 : 200, { ETag: '"1"', 'Content-Length': last + 1 - start, ...range });
    if (request.method === 'GET') sent += last + 1 - start;
    response.end(object.subarray(start, last + 1));
  });
  await new Promise<void>((listening) => server.listen(0, '127.0.0.1', listening));
  onTestFinished(() => void server.close());
  const credentials = { accessKeyId: 'test', secretAccessKey: 'test' };
  const sc = await newContext({
    endpoint: `http://127.0.0.1:${server.address().port}`,
    region: 'us-east-1',
    credentials,
    memoryMb: 256,
  });
  const folder = join(tempDir(), 'wide');
  const row = (id) =>
    Object.fromEntries(Array.from({ length: 50 }, (_, column) => [`c${column}`, id + Math.sin(column)]));
  await sc.range(0, 60_000, 1, 1).map(row).saveAsParquet(folder);
  object = readFileSync(join(folder, 'part-00000.parquet'));
  const two = sc.parquet('s3://bucket/wide.parquet', { columns: ['c0', 'c31'] });
  expect(await two.map(({ c0 }) => c0).sum()).toBe((60_000 * 59_999) / 2);
  console.log(`2 of 50 columns: ${sent} of ${object.length} bytes`);
  expect(sent).toBeLessThan(object.length / 10);
});

describe('in containers of 256 MB', () => {
  const line = (id: number) => `${String(id).padStart(8, '0')},"a note, in quotes",é${'x'.repeat(224)}\n`;
  const block = Buffer.from(Array.from({ length: 32_768 }, (_, id) => line(id)).join(''));
  const LINES = 32_768 * 256;

  function twoGigabytes(name: string, encode: (bytes: Buffer) => Buffer) {
    const path = join(tempDir(), name);
    const encoded = encode(block);
    writeFileSync(path, encode(Buffer.from('id,note,filler\n')));
    for (let copy = 0; copy < 256; copy++) appendFileSync(path, encoded);
    return path;
  }

  test.each([
    ['plain.csv', (bytes) => bytes],
    ['packed.csv.gz', (bytes) => gzipSync(bytes)],
  ])('2 GB in %s are read', async (name, encode) => {
    expect(block.length * 256).toBe(2048 * MB);
    const sc = await newContext({ memoryMb: 256 });
    const path = twoGigabytes(name, encode);
    const peak = sc.accumulator(0, (a, b) => Math.max(a, b));
    const sampled = (line: string) => {
      if (line.startsWith('0000000')) peak.add(process.memoryUsage.rss());
      return true;
    };
    expect(await sc.textFile(path).filter(sampled).count()).toBe(LINES + 1);
    // Each row that waits to be written must not keep the chunk that it came from.
    const out = join(tempDir(), 'out');
    await sc
      .csv(path)
      .filter(({ id }) => id.endsWith('00') && sampled(id))
      .saveAsParquet(out);
    expect(await sc.parquet(out).count()).toBe(328 * 256);
    console.log(`${name}: at most ${(peak.value / MB).toFixed(0)} MB resident`);
    expect(peak.value / MB).toBeGreaterThan(1);
    expect(peak.value / MB).toBeLessThan(256);
  });

  test('one record that becomes millions of rows is saved', async () => {
    const sc = await newContext({ memoryMb: 256 });
    const out = join(tempDir(), 'out');
    const peak = sc.accumulator(0, (a, b) => Math.max(a, b));
    const many = sc.parallelize([3_000_000], 1).flatMap(function* (count) {
      for (let id = 0; id < count; id++) {
        if (id % 100_000 === 0) peak.add(process.memoryUsage.rss());
        yield `${id} ${'x'.repeat(200)}`;
      }
    });
    await many.saveAsTextFile(out);
    expect(peak.value).toBeLessThan(256 * MB);
    expect(await sc.textFile(out).count()).toBe(3_000_000);
  });

  test('an endless line and an unclosed quote are refused', async () => {
    const sc = await newContext({ memoryMb: 256 });
    const folder = tempDir();
    for (const [name, start, fill] of [
      ['line.gz', 'a\n', 'x'],
      ['quote.gz', 'a,b\n1,"', 'é,y\n'],
    ]) {
      const member = gzipSync(Buffer.alloc(10 * MB, fill));
      writeFileSync(join(folder, name), Buffer.concat([gzipSync(start), ...Array(200).fill(member)]));
    }
    await expect(sc.textFile(join(folder, 'line.gz')).count()).rejects.toThrow(/line 2: the line is longer than 32 MB/);
    await expect(sc.csv(join(folder, 'quote.gz')).count()).rejects.toThrow(/line 2: the record is longer than 32 MB/);
  });
});
