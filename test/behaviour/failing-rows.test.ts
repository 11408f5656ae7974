import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { tempDir, useContext } from '../support/context.js';

const sc = useContext({ maxAttempts: 1 });
const numbers = Array.from({ length: 6000 }, (_, i) => i + 1);

function fileOf(name: string, lines: unknown[]) {
  const path = join(tempDir(), name);
  writeFileSync(path, lines.join('\n'));
  return path;
}

function refuse(value) {
  if (Number(value) === 5000) throw new Error('Not this one.');
  return value;
}

const later = async (value) => value;

test.each([
  [
    'map',
    (rdd) =>
      rdd
        .filter((line) => line % 2 === 0)
        .map(refuse)
        .count(),
  ],
  [
    'map before a shuffle',
    (rdd) =>
      rdd
        .keyBy(refuse)
        .reduceByKey((a) => a)
        .count(),
  ],
  [
    'map before mapPartitions',
    (rdd) =>
      rdd
        .map(refuse)
        .mapPartitions((rows) => [...rows])
        .count(),
  ],
  ['mapAsync', (rdd) => rdd.mapAsync(async (line) => refuse(await line)).count()],
  ['map after mapAsync', (rdd) => rdd.mapAsync(later).map(refuse).count()],
  ['foreach', (rdd) => rdd.foreach(refuse)],
])("an error in %s names the file's line", async (_, action) => {
  const path = fileOf('numbers.txt', numbers);
  const lines = sc().textFile(path, { minPartitions: 2, skipLines: 1 });
  await expect(action(lines)).rejects.toThrow(`${path}, line 5000\n`);
});

test('rows count from the top of their own file, with those that a filter spared the reader', async () => {
  const path = fileOf('b.csv', ['n,kind', ...numbers.map((n) => `${n},${n % 2 ? 'odd' : 'even'}`)]);
  writeFileSync(join(path, '../a.csv'), 'n,kind\n2,even\n');
  const rows = sc().csv(join(path, '..'), { types: { n: 'number' } });
  const failing = (rdd) =>
    rdd
      .filter((row) => row.kind === 'even')
      .map((row) => refuse(row.n))
      .sum();
  await expect(failing(rows)).rejects.toThrow(`${path}, row 5000\n`);
  const folder = join(tempDir(), 'table');
  await sc()
    .csv(path, { types: { n: 'number' } })
    .coalesce(1)
    .saveAsParquet(folder);
  const part = readdirSync(folder).find((name) => name.startsWith('part-'));
  await expect(failing(sc().parquet(folder))).rejects.toThrow(`${part}, row 5000\n`);
});

test('no row is named where it is not known', async () => {
  const lines = sc().textFile(fileOf('numbers.txt', [5000, 1]), 1);
  const error = await lines
    .mapPartitions((rows) => [...rows].map(refuse))
    .count()
    .catch((thrown) => thrown);
  expect(error.message).toContain('Not this one.');
  expect(error.message).not.toContain('numbers.txt');
});
