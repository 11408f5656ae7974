import { createHash, randomBytes } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { newContext, useContext } from '../support/context.js';
import { adminStore, DATA_BUCKET, keysIn } from './admin.js';

const sc = useContext();
const store = adminStore();
const DATA = `s3://${DATA_BUCKET}`;
const digest = (content: string | Uint8Array) => createHash('sha256').update(content).digest('hex');

describe('past the limits of one request', () => {
  it('ships a 20 MB closure', async () => {
    const table = randomBytes(20_000_000);
    const digests = await sc()
      .range(0, 3, 1, 3)
      .map(() => digest(table))
      .collect();
    expect(digests).toEqual(Array(3).fill(digest(table)));
  });

  it('collects 50 MB', async () => {
    const rows = await sc()
      .range(0, 50, 1, 4)
      .map(() => randomBytes(1_000_000))
      .map((bytes) => ({ bytes, hash: digest(bytes) }))
      .collect();
    expect(rows.filter(({ bytes, hash }) => bytes.length === 1_000_000 && digest(bytes) === hash)).toHaveLength(50);
  });

  it('writes an object of 100 MB from one task, and reads it from several', async () => {
    await sc()
      .range(0, 100_000, 1, 1)
      .map((n) => String(n).padEnd(999))
      .saveAsTextFile(`${DATA}/large`, { overwrite: true });
    expect(await store.stat(`${DATA}/large/part-00000`)).toMatchObject({ size: 100_000_000 });
    const numbers = sc().textFile(`${DATA}/large`, 4).map(Number);
    expect(await numbers.getNumPartitions()).toBeGreaterThanOrEqual(4);
    expect(await numbers.stats()).toMatchObject({ count: 100_000, sum: 4_999_950_000 });
    await store.deleteFolder(`${DATA}/large`);
  });

  it('reads 2,500 objects', async () => {
    const numbers = Array.from({ length: 2500 }, (_, n) => n);
    await Promise.all(
      numbers.map((n) => store.put(`${DATA}/many/${String(n).padStart(4, '0')}`, Buffer.from(`${n}\n`))),
    );
    expect(await sc().textFile(`${DATA}/many`).map(Number).collect()).toEqual(numbers);
    await store.deleteFolder(`${DATA}/many`);
    expect(await keysIn(DATA_BUCKET, 'many/')).toEqual([]);
  });
});

it('on the Node that Lambda runs, a shuffle is compressed and gives the same rows', async () => {
  const context = await newContext();
  const numbers = context.range(0, 40_000, 1, 3);
  const lines = numbers.map((n) => `${n}`.padStart(500, 'ab'));
  expect(await numbers.map(() => process.version.split('.')[0]).first()).toBe('v24');
  const sorted = lines.sortBy((line) => -Number(line.replace(/\D/g, '')));
  expect(await sorted.take(2)).toEqual(['39999', '39998'].map((end) => end.padStart(500, 'ab')));
  expect(await lines.repartition(2).subtract(lines).count()).toBe(0);
  expect(context.metrics().shuffleBytes).toBeLessThan((40_000 * 500) / 2);
});

it('a task loads the tables of a legacy encoding, which lie beside the handler', async () => {
  await store.put(`${DATA}/gbk.txt`, Buffer.from('d6d0cec4', 'hex'));
  expect(await sc().textFile(`${DATA}/gbk.txt`, { encoding: 'gbk' }).collect()).toEqual(['中文']);
});

describe.each(['localstack', 'local'] as const)('keys with spaces, + and Chinese characters, on %s', (backend) => {
  it('are read, matched and written', async () => {
    const context = await newContext({ backend });
    const folder = `${DATA}/${backend} a+b 数据`;
    const names = ['1 one.txt', '2+two.txt', '3 红楼梦 %20.txt'];
    for (const name of names) await store.put(`${folder}/${name}`, Buffer.from(name));
    const files = context.wholeTextFiles(`${folder}/*.txt`);
    expect(await files.collect()).toEqual(names.map((name) => [`${folder}/${name}`, name]));
    await files.values().saveAsTextFile(`${folder}/输出 +`, { overwrite: true });
    expect(await context.textFile(`${folder}/输出 +`).collect()).toEqual(names);
  });
});
