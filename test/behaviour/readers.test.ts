import { randomUUID } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { isLocal, tempDir, useContext } from '../support/context.js';

const sc = useContext();
const freshFolder = () => (isLocal ? tempDir() : `s3://test-data/readers/${randomUUID()}`);
const ONE_FILE = { singleFile: true };

function warnings() {
  const messages: string[] = [];
  onTestFinished(sc().on('warning', ({ message }) => messages.push(message)));
  return messages;
}

test('tasks write zstd, and read it and bzip2 with their paths', async () => {
  const folder = freshFolder();
  await sc()
    .parallelize([{ rows: [1, 2] }], 1)
    .saveAsJsonLines(folder, { compression: 'zstd' });
  const part = `${folder}/part-00000.jsonl.zst`;
  expect(await sc().json(folder, { records: 'rows', withPath: true }).collect()).toEqual([
    [part, 1],
    [part, 2],
  ]);
  const path = join(tempDir(), 'words');
  writeFileSync(path, Buffer.from('QlpoOTFBWSZTWRnH+1gAAAEJgAAIMgEEACAAIYAMAmYdu4u5IpwoSAzj/awA', 'base64'));
  expect(await sc().textFile(path, { lineSep: ';', withPath: true }).collect()).toEqual([
    [path, 'ant'],
    [path, 'bee'],
  ]);
});

test('a source has one type for a column, past bad files and empty paths', async () => {
  const folder = freshFolder();
  const warned = warnings();
  await sc()
    .parallelize([{ user: 7 }], 1)
    .saveAsParquet(`${folder}/a`, { types: { user: 'int32' } });
  await sc()
    .parallelize([{ user: 7n, plan: 'pro' }], 1)
    .saveAsParquet(`${folder}/b`);
  await sc().parallelize(['notes'], 1).saveAsTextFile(`${folder}/c.txt`, ONE_FILE);
  const rows = sc().parquet([folder, `${folder}/absent`], { onBadFile: 'skip', allowEmpty: true });
  expect(await rows.collect()).toEqual([
    { user: 7n, plan: null },
    { user: 7n, plan: 'pro' },
  ]);
  expect(warned).toEqual([expect.stringContaining(`Skipped 1 of 3 file(s) that cannot be read: ${folder}/c.txt.`)]);
});

test('a Delta table gives its current rows, whole or in part', async () => {
  const table = `${freshFolder()}/t`;
  const warned = warnings();
  const actions = [];
  for (const id of [1, 2]) {
    const path = `p=x/${id}.parquet`;
    await sc().parallelize([{ id }], 1).saveAsParquet(`${table}/${path}`, ONE_FILE);
    const [, bytes] = await sc().binaryFiles(`${table}/${path}`).first();
    actions.push({ add: { path, size: bytes.length, partitionValues: { p: 'x' } } });
  }
  const fields = [
    { name: 'id', type: 'double' },
    { name: 'p', type: 'string' },
  ];
  const metaData = { schemaString: JSON.stringify({ fields }), partitionColumns: ['p'] };
  await sc()
    .parallelize([{ protocol: { minReaderVersion: 1 } }, { metaData }, ...actions, { remove: actions[0].add }], 1)
    .saveAsJsonLines(`${table}/_delta_log/${'0'.repeat(20)}.json`, ONE_FILE);
  expect([await sc().parquet(table).collect(), warned]).toEqual([[{ id: 2, p: 'x' }], []]);
  expect(await sc().parquet(`${table}/p=x`).collect()).toEqual([{ id: 2 }]);
  expect(await sc().parquet(`${table}/*/*.parquet`).collect()).toEqual([{ id: 2, p: 'x' }]);
  expect(warned).toEqual(Array(2).fill(expect.stringContaining(`inside the Delta table ${table}.`)));
});
