import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { StorageLevel } from 'lambda-rdd';
import { expect, test } from 'vitest';
import { newContext, tempDir } from '../support/context.js';
import { crampedContext } from '../support/context-on.js';

const COUNT = 8000;
const line = (n: number) => JSON.stringify({ n, note: 'é'.repeat(40) });
const lines = Array.from({ length: COUNT }, (_, n) => line(n));

function fileOf(name: string, content: string[]) {
  const path = join(tempDir(), name);
  writeFileSync(path, content.join('\n'));
  return path;
}

function count(rows: Iterable<unknown>) {
  let seen = 0;
  for (const _ of rows) seen++;
  return [seen];
}

test('functions of a partition read files, shuffles, blocks and each other with no copy on disk', async () => {
  const sc = await crampedContext();
  const text = sc.textFile(fileOf('rows.txt', lines), 1);
  const shuffled = text.keyBy((row) => row.length).partitionBy(1);
  const stored = text.map((row) => row).persist(StorageLevel.DISK_ONLY);
  await Promise.all([shuffled.count(), stored.count()]);
  const before = sc.metrics().spilledBytes;
  const few = sc.parallelize([[lines[0].length, 0]], 1);
  for (const rdd of [text, shuffled, stored, shuffled.leftOuterJoin(few), text.zip(stored)]) {
    expect(await rdd.mapPartitions(count).collect()).toEqual([COUNT]);
  }
  expect(await text.union(stored).coalesce(1).mapPartitions(count).first()).toBe(2 * COUNT);
  expect(await stored.mapPartitions((rows) => rows).first()).toBe(lines[0]);
  const seen = sc.accumulator(0);
  await text
    .mapAsync(async (row) => JSON.parse(row))
    .mapAsync(async ({ n }) => `${n}`.padEnd(50))
    .foreach((n) => seen.add(Number(n)));
  expect([seen.value, sc.metrics().spilledBytes]).toEqual([(COUNT * (COUNT - 1)) / 2, before]);
  expect(await text.mapPartitions((rows) => rows).collect()).toEqual(lines);

  // A function that catches everything must not make half of a file the answer.
  const broken = sc.jsonLines(fileOf('broken.jsonl', [...lines, '{']), { minPartitions: 1 });
  const careless = broken.mapPartitions((rows) => {
    try {
      return count(rows);
    } catch {
      return [0];
    }
  });
  await expect(careless.collect()).rejects.toThrow(`line ${COUNT + 1}`);
});

test('a reused row that cannot be stored comes through a spool as it was, and a second pass is warned of', async () => {
  const sc = await newContext({ parallelism: 1 });
  const warnings: string[] = [];
  sc.on('warning', ({ message }) => warnings.push(message));
  const numbers = sc.range(0, 3, 1, 1);
  const reused = numbers.mapPartitions(async function* (rows) {
    const row = { at: [0], twice: (n) => 2 * n };
    for (const n of rows) {
      row.at[0] = n;
      yield row;
    }
  });
  expect(await reused.mapPartitions((rows) => Array.from(rows, ({ at, twice }) => twice(at[0]))).collect()).toEqual([
    0, 2, 4,
  ]);
  const afterHeader = numbers.mapPartitions((rows) => {
    const [header] = rows;
    return [header, ...rows];
  });
  expect([await afterHeader.collect(), warnings]).toEqual([[0, 1, 2], []]);
  expect(await numbers.mapPartitions((rows) => [...count(rows), ...count(rows)]).collect()).toEqual([3, 0]);
  expect(warnings).toEqual([expect.stringContaining('they can be read only once')]);
  const urls = numbers.mapPartitions(async function* () {
    yield* Array(2).fill(new URL('file:///a'));
  });
  expect(await urls.mapPartitions(count).collect()).toEqual([2]);
  expect(warnings.at(-1)).toContain('gave one instance as several rows');
});
