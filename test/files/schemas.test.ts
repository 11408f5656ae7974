import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import avro from 'avsc';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { describe, expect, test } from 'vitest';
import { folderOf, harness, read, save } from './harness.js';

/** A file of one column, `v`. */
function stored(element: object, ...data: unknown[]): Buffer {
  const schema = [
    { name: 'root', num_children: 1 },
    { name: 'v', repetition_type: 'OPTIONAL', ...element },
  ];
  return Buffer.from(parquetWriteBuffer({ schema, columnData: [{ name: 'v', data }] }));
}

const INT32 = { type: 'INT32' };
const INT64 = { type: 'INT64' };
const DOUBLE = { type: 'DOUBLE' };
const STRING = { type: 'BYTE_ARRAY', converted_type: 'UTF8' };
const decimal = (precision, scale) => ({ type: 'INT64', converted_type: 'DECIMAL', precision, scale });
const timestamp = (unit) => ({ type: 'INT64', converted_type: `TIMESTAMP_${unit}` });

describe('files whose schemas differ', () => {
  const day = new Date('2024-03-01');
  test.each([
    ['int32 and int64', [stored(INT32, 7, null), stored(INT64, 7n)], {}, [7n, null, 7n]],
    ['those as numbers', [stored(INT32, 7), stored(INT64, 7n)], { int64: 'number' }, [7, 7]],
    ['int64 and double', [stored(INT64, 7n), stored(DOUBLE, 7.5)], {}, [7, 7.5]],
    ['a widened decimal', [stored(decimal(9, 1), -1.5), stored(decimal(18, 2), 1.5)], {}, ['-1.50', '1.50']],
    ['an integer and a decimal', [stored(INT64, 2n), stored(decimal(9, 2), 2)], {}, ['2.00', '2.00']],
    ['nulls of another type', [stored(STRING, null), stored(INT32, 1)], {}, [null, 1]],
    ['a file with no rows', [stored(STRING), stored(INT32, 1)], {}, [1]],
    [
      'a date and two timestamps',
      [
        stored({ ...INT32, converted_type: 'DATE' }, day),
        stored(timestamp('MILLIS'), day),
        stored(timestamp('MICROS'), day),
      ],
      { timestamps: 'string' },
      Array(3).fill('2024-03-01T00:00:00.000000Z'),
    ],
  ])('%s give one type', async (_, files, options, values) => {
    const { read, warnings } = harness();
    expect((await read('parquet', folderOf({ ...files }), options)).map(({ v }) => v)).toEqual(values);
    expect(warnings).toEqual([]);
  });

  test.each([
    [[stored(INT32, 7), stored(STRING, '7')], ['7', '7'], /"v" is of the type string in .*read as strings/],
    [[stored(INT64, 2n ** 53n + 1n), stored(DOUBLE, 1)], [2n ** 53n + 1n, 1], /come as BigInts/],
  ])('those with no wider type are warned of', async (files, values, message) => {
    const { read, warnings } = harness();
    expect((await read('parquet', folderOf({ ...files }))).map(({ v }) => v)).toEqual(values);
    expect(warnings.map(({ text }) => text)).toEqual([expect.stringMatching(message)]);
  });

  test('a column or a field that was added is null in older files', async () => {
    const paths = [
      await save('parquet', [[{ id: 1, items: [{ n: 1n }, null] }]]),
      await save('parquet', [[{ plan: 'pro', items: [{ n: 1.5, note: 'x' }], id: 2 }]]),
    ];
    expect((await read('parquet', paths)).map((row) => JSON.stringify(row))).toEqual([
      '{"id":1,"items":[{"n":1,"note":null},null],"plan":null}',
      '{"id":2,"items":[{"n":1.5,"note":"x"}],"plan":"pro"}',
    ]);
    expect(await read('parquet', paths, { columns: ['plan'] })).toEqual([{ plan: null }, { plan: 'pro' }]);
    await expect(read('parquet', paths, { columns: ['Plan'] })).rejects.toThrow(/no column "Plan".*id, items, plan/);
  });

  test('a column that is a folder in some files has the stored type', async () => {
    const bare = readFileSync(join(await save('parquet', [[{ id: 1 }]]), 'part-00000.parquet'));
    expect(await read('parquet', folderOf({ a: stored(INT64, 7n), 'v=8/b': bare }))).toEqual([
      { v: 7n, id: null },
      { v: 8n, id: 1 },
    ]);
  });

  test('the footers of many files are read by tasks', async () => {
    const { plan, probes } = harness();
    const { splits } = await plan(
      'parquet',
      folderOf({ ...Array(251).fill(stored(INT32, 1)), last: stored(INT64, 1n) }),
    );
    expect([probes.length, splits[0].format.schema]).toEqual([2, [{ name: 'v', type: { kind: 'int64' } }]]);
  });

  test('a folder column has one type across paths, whoever wrote them', async () => {
    const folder = folderOf({ 'a/day=09/x': '{}', 'b/day=10/x': '{}' });
    const saved = await save('jsonLines', [[{ day: 11 }]], { partitionBy: 'day' });
    const days = async (...paths) => (await read('jsonLines', paths)).map(({ day }) => day);
    expect(await days(`${folder}/a`, `${folder}/b`, saved)).toEqual(['09', '10', '11']);
    expect(await days(`${folder}/b`, saved)).toEqual([10, 11]);
  });
});

// test/large/lakes.test.ts reads what the real libraries write. These logs have what those cannot write.
describe('a Delta table', () => {
  const [one, two] = [stored(INT32, 1), stored(INT32, 2)];
  const add = (path: string, more = {}) => ({ add: { path, size: one.length, partitionValues: {}, ...more } });
  const start = (protocol = {}, field = {}, configuration = {}) => [
    { protocol: { minReaderVersion: 3, ...protocol } },
    {
      metaData: {
        schemaString: JSON.stringify({ fields: [{ name: 'v', type: 'long', ...field }] }),
        partitionColumns: [],
        configuration,
      },
    },
  ];
  const lines = (actions) => actions.map((action) => JSON.stringify(action)).join('\n');
  const logFile = (version: number, end = 'json') => `_delta_log/${String(version).padStart(20, '0')}.${end}`;
  const tableOf = (commits: object, more = {}) =>
    folderOf({
      'one.parquet': one,
      'two 2.parquet': two,
      ...Object.fromEntries(Object.entries(commits).map(([version, actions]) => [logFile(+version), lines(actions)])),
      ...more,
    });
  const replaced = [
    [...start(), add('one.parquet')],
    [{ remove: { path: 'one.parquet' } }, add('two%202.parquet')],
  ];

  test('gives its current files, in the types that it has now', async () => {
    expect(await read('parquet', `${tableOf(replaced)}/`)).toEqual([{ v: 2n }]);
  });

  test('gives a renamed column its new name', async () => {
    const field = { name: 'w', metadata: { 'delta.columnMapping.physicalName': 'v' } };
    const table = tableOf([[...start({}, field, { 'delta.columnMapping.mode': 'name' }), add('one.parquet')]]);
    expect(await read('parquet', table)).toEqual([{ w: 1n }]);
  });

  test('starts from a checkpoint with sidecars, and passes over an unfinished one', async () => {
    const sidecar = readFileSync(
      join(await save('parquet', [[{ add: { path: 'one.parquet', size: one.length } }]]), 'part-00000.parquet'),
    );
    const table = tableOf(
      { 8: [add('two%202.parquet')] },
      {
        [logFile(7, 'checkpoint.3a0d65cd-4056-49b8-937b-95f9e3ee90e5.json')]: lines([
          ...start(),
          { sidecar: { path: 's.parquet', sizeInBytes: sidecar.length } },
        ]),
        [logFile(8, 'checkpoint.0000000001.0000000002.parquet')]: '',
        '_delta_log/_sidecars/s.parquet': sidecar,
      },
    );
    expect(await read('parquet', table)).toEqual([{ v: 1n }, { v: 2n }]);
  });

  test.each([
    [
      'deletion vectors',
      [
        [...start(), add('one.parquet')],
        [add('one.parquet', { deletionVector: { pathOrInlineDv: 'x' } }), { remove: { path: 'one.parquet' } }],
      ],
    ],
    ['the feature catalogManaged', [start({ readerFeatures: ['catalogManaged'] })]],
    ['version 4', [start({ minReaderVersion: 4 })]],
    ['commit 1 is missing', { 0: start(), 2: [] }],
    ['cannot be reached', [[...start(), add('hdfs://host/one.parquet')]]],
  ])('is refused by name: %s', async (cause, commits) => {
    await expect(read('parquet', tableOf(commits))).rejects.toThrow(cause);
  });

  test('gives a file that is asked for by name, with a warning', async () => {
    const { read, warnings } = harness();
    expect(await read('parquet', join(tableOf(replaced), 'one.parquet'))).toEqual([{ v: 1 }]);
    expect(warnings).toEqual([{ text: expect.stringMatching(/inside the Delta table .* may come too/) }]);
  });

  test('is met below the path, and leaves a folder of other files alone', async () => {
    const commits = Object.fromEntries(replaced.map((actions, version) => [`t/${logFile(version)}`, lines(actions)]));
    const folder = folderOf({
      ...commits,
      't/one.parquet': one,
      't/two 2.parquet': two,
      't/export/a': stored(INT32, 3),
    });
    const { read, warnings } = harness();
    expect(await read('parquet', folder)).toEqual([{ v: 3 }, { v: 2 }]);
    expect(await read('parquet', `${folder}/t/export`)).toEqual([{ v: 3 }]);
    expect(warnings).toEqual([{ text: expect.stringContaining('1 file(s) that it no longer counts') }]);
  });
});

describe('an Iceberg table', () => {
  const data = stored({ ...INT32, field_id: 1 }, 1);
  const record = (name, fields) => ({
    type: 'record',
    name,
    fields: Object.entries(fields).map(([key, type]) => ({ name: key, type })),
  });
  const ENTRY = record('entry', {
    status: 'int',
    data_file: record('file', {
      content: 'int',
      file_path: 'string',
      file_format: 'string',
      file_size_in_bytes: 'long',
      partition: record('partition', { day: ['null', 'int'] }),
    }),
  });

  async function tableOf(file = {}, field = {}, more = {}) {
    const encoder = new avro.streams.BlockEncoder(ENTRY, { codec: 'deflate' });
    const entry = {
      content: 0,
      file_path: 's3a://old/t/data/a',
      file_format: 'PARQUET',
      file_size_in_bytes: data.length,
      partition: { day: 1 },
    };
    encoder.end({ status: 1, data_file: { ...entry, ...file } });
    const metadata = {
      'format-version': 1,
      location: 's3a://old/t',
      schema: {
        fields: [
          { id: 1, name: 'w', type: 'int' },
          { id: 2, name: 'day', type: 'date', ...field },
        ],
      },
      'partition-spec': [{ 'source-id': 2, transform: 'identity' }],
      'current-snapshot-id': 1,
      snapshots: [{ 'snapshot-id': 1, manifests: ['s3a://old/t/metadata/m.avro'] }],
    };
    return folderOf({
      'data/a': data,
      'metadata/m.avro': Buffer.concat(await encoder.toArray()),
      'metadata/v9.metadata.json': '{}',
      'metadata/v10.metadata.json': JSON.stringify(metadata),
      ...more,
    });
  }

  test('fills in a partition column that its files lack', async () => {
    expect(await read('parquet', await tableOf())).toEqual([{ w: 1, day: new Date('1970-01-02') }]);
  });

  test.each([
    ['delete files', [{ content: 1 }]],
    ['deletion vectors', [{ content: 1, file_format: 'PUFFIN' }]],
    ['has ORC files', [{ file_format: 'ORC' }]],
    ['a default value for "day"', [{}, { 'initial-default': '2024-01-01' }]],
    ['more than one history', [{}, {}, { 'metadata/00010-b.metadata.json': '{}' }]],
    ['more than one history', [{}, {}, { 'metadata/00009-b.metadata.json': '{"table-uuid":"b"}' }]],
  ])('is refused by name: %s', async (cause, changes) => {
    await expect(read('parquet', await tableOf(...changes))).rejects.toThrow(cause);
  });
});

test('a Hudi table is refused, and a path inside it is warned of', async () => {
  const table = folderOf({ '.hoodie/hoodie.properties': '', 'p/a.parquet': stored(INT32, 1) });
  const { read, warnings } = harness();
  await expect(read('parquet', table)).rejects.toThrow('is a Hudi table');
  expect(await read('parquet', `${table}/p`)).toEqual([{ v: 1 }]);
  expect(warnings).toEqual([{ text: expect.stringContaining('inside the Hudi table') }]);
});
