import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { hasPublicData, PUBLIC_DATA } from '../files/public-data.js';
import { tempDir, useContext } from '../support/context.js';
import { peers } from './python.js';

const sc = useContext();
const EXACT = { timestamps: 'bigint', decimals: 'string' } as const;

/** One of our values, as peers.py spells pyarrow's. */
function spell(value) {
  if (typeof value === 'bigint') return `integer ${value}`;
  if (typeof value === 'number') {
    return Number.isNaN(value)
      ? 'NaN'
      : `number ${Buffer.from(Float64Array.of(value).buffer).reverse().toString('hex')}`;
  }
  if (typeof value !== 'object' || value === null) return value;
  if (value instanceof Date) return `date ${value.getTime()}`;
  if (value instanceof Uint8Array) return `bytes ${Buffer.from(value).toString('hex')}`;
  if (value instanceof Map) return { map: [...value].map(spell) };
  if (Array.isArray(value)) return value.map(spell);
  return Object.fromEntries(Object.entries(value).map(([name, field]) => [name, spell(field)]));
}

async function expectRows(paths: string[], expected: unknown[]) {
  for (const [index, path] of paths.entries()) {
    for (const minPartitions of [1, 7, 50]) {
      const rows = await sc()
        .parquet(path, { ...EXACT, minPartitions })
        .collect();
      expect(spell(rows), path).toEqual(expected[index]);
    }
  }
}

test.skipIf(!hasPublicData)('the public Parquet files read as in pyarrow', async () => {
  const folder = join(PUBLIC_DATA, 'parquet');
  const names = readdirSync(folder).filter((name) => name.endsWith('.parquet'));
  expect(names).toHaveLength(20);
  const paths = names.map((name) => join(folder, name));
  const expected = peers('read', ...paths);
  // pyarrow overflows on this one, which the file's notes give as 290000-12-31T01:00+02:00.
  expected[names.indexOf('int96_from_spark.parquet')][5].a = `integer ${9_089_380_393_200_000_000n * 1000n}`;
  await expectRows(paths, expected);
});

test('values past a Date keep their meaning, and an index that is not stored is warned of', async () => {
  const said = [];
  onTestFinished(sc().on('warning', ({ message }) => said.push(message)));
  const rows = await sc()
    .parquet(peers('edges', join(tempDir(), 'edges.parquet')))
    .collect();
  expect(rows).toEqual([{ time: '24:00:00.000000', day: '+5881580-07-11T00:00:00.000Z' }]);
  expect(said).toEqual([expect.stringContaining('the index "year"'), expect.stringContaining('"day"')]);
});

test('every type, codec and encoding that pyarrow writes reads as in pyarrow', async () => {
  const paths = peers('samples', tempDir());
  await expectRows(paths, peers('read', ...paths));
  expect(
    await sc()
      .parquet(paths[0], { columns: ['narrow', 'wide', 'millis', 'nanos'] })
      .first(),
  ).toEqual({
    narrow: -3.5,
    wide: '-12345678901234567.000000000000000000',
    millis: new Date(-1e13),
    nanos: '1966-10-31T14:13:19.999999999Z',
  });
});

test("filters that are tested on pyarrow's columns keep the rows that they would keep of all", async () => {
  const day = new Date(0);
  const filters = [
    (r) => r.int8 > 100 || r.int8 < -120,
    (r) => r.float < 150 && r.flag && r.narrow >= -3,
    (r) => r.text > '' && r.text.endsWith('5') && r.day < day,
    (r) => r.double === null || r.double > 90,
    (r) => r.millis > day && r.int64 < -(2n ** 63n) + 10n ** 17n * 2n && r.uint32 !== 4294967145,
  ];
  for (const path of peers('samples', tempDir())) {
    const all = await sc().parquet(path).collect();
    for (const filter of filters) {
      expect(all.some(filter)).toBe(true);
      expect(await sc().parquet(path).filter(filter).collect(), `${path} ${filter}`).toEqual(all.filter(filter));
    }
  }
});

/** Saves in each mode, and gives the rows that others should read from each save, as text. */
async function saveInEveryMode(folder: string) {
  const of = (...rows) => sc().parallelize(rows, 3);
  const [a, b, c] = ['mon', 'tue', 'mon'].map((day, n) => ({ n: `${n}`, day }));
  for (const [extension, method] of [
    ['csv', 'saveAsCsv'],
    ['parquet', 'saveAsParquet'],
  ]) {
    const save = (name: string, rows, options) => of(...rows)[method](`${folder}/${name}.${extension}`, options);
    for (const rows of [[a, b], [], [c]]) await save('append', rows, { append: true });
    for (const rows of [[a, b], [c]]) await save('days', rows, { append: true, partitionBy: 'day' });
    for (const rows of [[a, b], [c]]) await save('partitions', rows, { overwrite: 'partitions', partitionBy: 'day' });
    await save('single', [a, b, c], { singleFile: true });
  }
  await of(a, b, c).saveAsCsv(`${folder}/single.csv.gz`, { singleFile: true, compression: 'gzip' });
  await of(a, { n: '1', day: '' }).saveAsParquet(`${folder}/blank`, { partitionBy: 'day' });
  await of().saveAsParquet(`${folder}/empty`);
  const times = [new Date('2024-03-01T10:30:00.001Z'), '2024-03-01T10:30:00.123456Z'];
  await of(...times.map((at, n) => ({ n: `${n}`, at, on: new Date('1969-07-20') }))).saveAsParquet(`${folder}/times`, {
    types: { on: 'date' },
  });
  const both = (name: string, rows) => ({ [`${name}.csv`]: rows, [`${name}.parquet`]: rows });
  return {
    ...both('append', [a, b, c]),
    ...both('days', [a, b, c]),
    ...both('partitions', [b, c]),
    ...both('single', [a, b, c]),
    'single.csv.gz': [a, b, c],
    blank: [a, { n: '1', day: null }],
    empty: [],
    times: ['001000', '123456'].map((digits, n) => ({
      n: `${n}`,
      at: `2024-03-01T10:30:00.${digits}`,
      on: '1969-07-20',
    })),
  };
}

test('what we write opens in pyarrow, DuckDB and Spark, and what Spark writes opens here', async () => {
  const folder = tempDir();
  const rows = Array.from({ length: 3000 }, (_, id) => ({
    id,
    land: ['de', 'f r/é=', '中'][id % 3],
    big: id % 5 === 0 ? null : 2n ** 62n + BigInt(id),
    note: `say "é", ${id % 9}\nbye`,
    when: new Date(1_700_000_000_123 + id),
    flag: id % 2 === 0,
    bytes: Buffer.of(id % 256, 0),
    never: null,
    list: [[id, null], [], null].slice(id % 4),
    late: id < 2900 ? null : { map: new Map([['k', { x: -0 }]]), 'a b': 'c' },
  }));
  const flat = rows.map(({ id, land, note }) => ({ id: String(id), land, note }));
  const withEmptyPart = (data) => sc().parallelize([], 1).union(sc().parallelize(data, 2));
  await withEmptyPart(rows).saveAsParquet(`${folder}/parquet`);
  await withEmptyPart(rows).saveAsParquet(`${folder}/gzip`, { compression: 'gzip', types: { id: 'int32' } });
  await withEmptyPart(flat).saveAsParquet(`${folder}/folders`, { partitionBy: 'land' });
  await withEmptyPart(flat).saveAsJsonLines(`${folder}/jsonl`, { compression: 'gzip' });
  await withEmptyPart(flat).saveAsCsv(`${folder}/csv`, { compression: 'gzip' });

  const byId = (a, b) => Number(a.id) - Number(b.id);
  const exact = spell(rows.map((row) => ({ ...row, when: BigInt(row.when.getTime()) * 1_000_000n })));
  const [plain, gzip, folders] = peers('read', ...['parquet', 'gzip', 'folders'].map((name) => join(folder, name)));
  expect([plain, gzip, folders.sort(byId)]).toEqual([exact, exact, flat]);

  const saved = await saveInEveryMode(`${folder}/modes`);
  const { counts, modes } = peers('spark', folder);
  expect(Object.values(counts)).toEqual(Array(5).fill(3000));
  for (const [peer, saves] of Object.entries({ Spark: modes, ...peers('modes', folder) })) {
    for (const rows of Object.values(saves)) rows.sort((a, b) => a.n - b.n);
    expect(saves, peer).toEqual(saved);
  }
  for (const [name, expected] of Object.entries({ parquet: rows, gzip: rows, folders: flat, jsonl: flat, csv: flat })) {
    expect((await sc().parquet(`${folder}/spark-${name}`).collect()).sort(byId), name).toEqual(expected);
  }
  expect((await sc().csv(`${folder}/spark-text`, { escape: '\\' }).collect()).sort(byId)).toEqual(flat);
});
