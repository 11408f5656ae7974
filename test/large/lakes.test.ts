import { cpSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { harness } from '../files/harness.js';
import { tempDir, useContext } from '../support/context.js';
import { writeLakes } from './python.js';

const sc = useContext();
const folder = mkdtempSync(join(tmpdir(), 'lambda-rdd-lakes-'));
afterAll(() => rmSync(folder, { recursive: true }));
const tables = writeLakes(folder);

const AS_JSON = { int64: 'number', decimals: 'string' } as const;
const byId = (rows) => JSON.parse(JSON.stringify(rows)).sort((a, b) => a.id - b.id);
const idsOf = (rows) => rows.map(({ id }) => Number(id)).sort((a, b) => a - b);

test.each(Object.keys(tables))('%s gives the rows that its own library reads', async (name) => {
  for (const minPartitions of [1, 40]) {
    const rows = await sc()
      .parquet(join(folder, name), { ...AS_JSON, minPartitions })
      .collect();
    expect(byId(rows)).toEqual(byId(tables[name]));
  }
});

test('the tables hold what their histories should leave', () => {
  expect(Object.fromEntries(Object.entries(tables).map(([name, rows]) => [name, rows.length]))).toEqual({
    ...{ 'delta-changed': 13, 'delta-checkpointed': 13, 'delta-compacted': 3, 'delta-emptied': 0, 'delta-mapped': 6 },
    ...{
      'iceberg-changed': 9,
      'iceberg-evolved': 8,
      'iceberg-rolled-back': 3,
      'iceberg-imported': 4,
      'iceberg-new': 0,
    },
  });
});

test('a widened column has one type in old and new files', async () => {
  const rows = await sc()
    .parquet(join(folder, 'iceberg-evolved'), { columns: ['n', 'price'] })
    .filter(({ n }) => n === 1n)
    .collect();
  expect(rows).toEqual(Array(2).fill({ n: 1n, price: '0.25' }));
});

test.each([
  ['delta-changed', '**/*.parquet', 'Delta', () => true],
  ['delta-changed', 'land=no', 'Delta', ({ land }) => land === 'no'],
  ['iceberg-changed', 'data', 'Iceberg', () => true],
  ['iceberg-changed', '**/*.parquet', 'Iceberg', () => true],
])('%s/%s gives only current rows, with a warning', async (name, inside, format, isInside) => {
  const { read, warnings } = harness();
  expect(idsOf(await read('parquet', join(folder, name, inside)))).toEqual(idsOf(tables[name].filter(isInside)));
  expect(warnings).toEqual([{ text: expect.stringContaining(`inside the ${format} table ${join(folder, name)}.`) }]);
});

test('tables are read together, and from a copy', async () => {
  const copy = join(tempDir(), 'copy');
  cpSync(join(folder, 'iceberg-changed'), copy, { recursive: true });
  const pairs = await sc()
    .parquet([copy, join(folder, 'delta-checkpointed')], { withPath: true, columns: ['id', 'plan'] })
    .collect();
  const copied = pairs.filter(([path]) => path.startsWith(copy)).map(([, row]) => row);
  expect(idsOf(copied)).toEqual(idsOf(tables['iceberg-changed']));
  expect([copied[0].plan, pairs.length]).toEqual([null, 22]);
});

test('an Iceberg metadata file gives the table as it was', async () => {
  const metadata = join(folder, 'iceberg-rolled-back/metadata');
  const third = readdirSync(metadata).find((name) => name.startsWith('00002-'));
  expect(idsOf(await sc().parquet(join(metadata, third)).collect())).toEqual([0, 1, 2, 3, 4, 5]);
});

test('a cut or changed manifest gives a named error or rows, and a cut one never fewer rows', async () => {
  const copy = join(tempDir(), 'copy');
  cpSync(join(folder, 'iceberg-evolved'), copy, { recursive: true });
  const count = () =>
    harness()
      .read('parquet', copy)
      .then(
        (rows) => rows.length,
        (error) => error.name,
      );
  for (const name of readdirSync(join(copy, 'metadata')).filter((each) => each.endsWith('.avro'))) {
    const path = join(copy, 'metadata', name);
    const bytes = readFileSync(path);
    // Cut after its header or a block, it is still valid Avro.
    const marker = bytes.subarray(-16);
    for (let at = bytes.indexOf(marker); at >= 0; at = bytes.indexOf(marker, at + 1)) {
      writeFileSync(path, bytes.subarray(0, at + marker.length));
      expect([8, 'InputError']).toContain(await count());
    }
    for (let at = bytes.length - 1; at >= 0; at -= at > bytes.length - 300 ? 13 : 401) {
      writeFileSync(path, bytes.subarray(0, at));
      expect([8, 'InputError']).toContain(await count());
      writeFileSync(path, Buffer.from(bytes).fill(bytes[at] ^ 0x95, at, at + 1));
      expect(String(await count())).toMatch(/^(\d+|InputError|StorageError)$/);
    }
    writeFileSync(path, bytes);
  }
});
