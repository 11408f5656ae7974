import { parquetWriteBuffer } from 'hyparquet-writer';
import { expect, it } from 'vitest';
import { newContext } from '../support/context.js';
import { adminStore, DATA_BUCKET } from './admin.js';
import { watchCalls } from './calls.js';

const [FOLDERS, COLUMNS, ROWS] = [20, 50, 2000];

it('fetches under a fiftieth of the bytes for one folder of twenty and two columns of fifty', async () => {
  const columnData = Array.from({ length: COLUMNS }, (_, column) => ({
    name: `c${column}`,
    type: 'DOUBLE',
    data: Array.from({ length: ROWS }, (_, row) => Math.sin(column * ROWS + row)),
  }));
  const file = Buffer.from(parquetWriteBuffer({ columnData }));
  const store = adminStore();
  for (let day = 0; day < FOLDERS; day++) await store.put(`s3://${DATA_BUCKET}/wide/day=${day}/0.parquet`, file);

  const sc = await newContext({ speculation: false });
  const calls = watchCalls();
  const products = sc
    .parquet(`s3://${DATA_BUCKET}/wide`)
    .filter((row) => row.day === 7)
    .map((row) => row.c3 * row.c40);
  expect(await products.collect()).toEqual(columnData[3].data.map((value, row) => value * columnData[40].data[row]));

  const fetched = calls('GetObject')
    .filter(({ Key }) => Key?.startsWith('wide/'))
    .map(({ Range }) => /^bytes=(\d+)-(\d+)$/.exec(Range ?? ''))
    .reduce((sum, range) => sum + (range ? Number(range[2]) - Number(range[1]) + 1 : file.length), 0);
  console.log(`Fetched 1/${Math.round((FOLDERS * file.length) / fetched)} of the bytes.`);
  expect(fetched).toBeGreaterThan(2 * 8 * ROWS);
  expect(fetched).toBeLessThan((FOLDERS * file.length) / 50);

  // A glob, as the advice suggests, lists and opens nothing else.
  const [listings, reads] = [calls('ListObjectsV2').length, calls('GetObject').length];
  const days = sc.parquet(`s3://${DATA_BUCKET}/wide/day=7*`).map((row) => row.day);
  expect([...(await days.countByValue())]).toEqual([[7, ROWS]]);
  const prefixes = calls('ListObjectsV2')
    .slice(listings)
    .map(({ Prefix }) => Prefix);
  expect(prefixes).toContain('wide/day=7');
  expect(prefixes).not.toContain('wide/');
  const others = calls('GetObject')
    .slice(reads)
    .filter(({ Key }) => /^wide\/day=(?!7)/.test(Key ?? ''));
  expect(others).toEqual([]);
});
