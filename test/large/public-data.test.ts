import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { read } from '../files/harness.js';
import { hasPublicData, PUBLIC_DATA } from '../files/public-data.js';

const at = (name: string) => join(PUBLIC_DATA, name);
const strictly = (name: string, encoding = 'utf-8') =>
  new TextDecoder(encoding, { fatal: true }).decode(readFileSync(at(name)));

describe.skipIf(!hasPublicData).each([1, 7, 50])('real files at %i partitions', (minPartitions) => {
  test.each([
    ['books/moby-dick.txt', 22_333],
    ['books/war-and-peace.txt', 66_055],
    ['books/pride-and-prejudice.txt', 13_427],
    ['chinese/sanguo-yanyi.utf8.txt', 3612],
    ['chinese/sanguo-yanyi.gbk.txt', 20_576],
    ['graph/Wiki-Vote.txt', 103_693],
  ])('%s', async (name, count) => {
    const lines = await read('textFile', at(name), minPartitions);
    expect(lines).toHaveLength(count);
    const expected = strictly(name, name.includes('gbk') ? 'gbk' : 'utf-8')
      .replace(/\r?\n$/, '')
      .replaceAll('\r\n', '\n');
    expect(lines.join('\n') === expected).toBe(true);
  });

  test('csv-spectrum', async () => {
    const names = readdirSync(at('csv/csv-spectrum/csvs'));
    expect(names).toHaveLength(11);
    for (const name of names) {
      const expected = JSON.parse(strictly(`csv/csv-spectrum/json/${name.replace('.csv', '.json')}`));
      expect(await read('csv', at(`csv/csv-spectrum/csvs/${name}`), minPartitions), name).toEqual(expected);
    }
  });

  test('castle-solutions.csv', async () => {
    const rows = await read('csv', at('csv/castle-solutions.csv'), minPartitions);
    expect(rows).toHaveLength(1349);
    expect(rows.filter((row) => Object.values(row).join().includes('\n'))).toHaveLength(127);
  });

  test('pollster-ratings.csv', async () => {
    const rows = await read('csv', at('csv/pollster-ratings.csv'), {
      minPartitions,
      types: { '# of Polls': 'number' },
    });
    expect(rows).toHaveLength(453);
    expect(rows[0]).toMatchObject({ Pollster: 'Monmouth University', '# of Polls': 108 });
  });

  test.each([8, undefined])('btw17_strukturdaten.csv with skipLines: %s', async (skipLines) => {
    const area = 'Fläche am 31.12.2015 (km²)';
    const rows = await read('csv', at('csv/btw17_strukturdaten.csv'), {
      minPartitions,
      skipLines,
      types: { [area]: 'number' },
    });
    expect(rows).toHaveLength(316);
    expect(Object.keys(rows[0])).toHaveLength(52);
    expect(rows[0]).toMatchObject({ 'Wahlkreis-Name': 'Flensburg – Schleswig', [area]: 2128.1 });
    expect(rows.map(({ Land }) => Land)).toContain('Baden-Württemberg');
  });

  test('countries.jsonl', async () => {
    const expected = strictly('jsonl/countries.jsonl').trimEnd().split('\n');
    expect(await read('jsonLines', at('jsonl/countries.jsonl'), minPartitions)).toEqual(
      expected.map((line) => JSON.parse(line)),
    );
  });

  test('int96_from_spark.parquet', async () => {
    const rows = await read('parquet', at('parquet/int96_from_spark.parquet'), minPartitions);
    expect(rows.map(({ a }) => a)).toEqual([
      '2024-01-01T20:34:56.123456000Z',
      new Date('2024-01-01T01:00Z'),
      new Date('9999-12-31T03:00Z'),
      new Date('2024-12-30T23:00Z'),
      null,
      '+290000-12-30T23:00:00.000000000Z',
    ]);
  });

  // test/large compares every Parquet file with pyarrow's reading.
  test.each(['delta_binary_packed', 'delta_encoding_optional_column'])('%s.parquet', async (name) => {
    const rows = await read('parquet', at(`parquet/${name}.parquet`), minPartitions);
    const expected = await read('csv', at(`parquet/${name}_expect.csv`));
    expect(rows.map((row) => Object.values(row).map((value) => String(value ?? '')))).toEqual(
      expected.map(Object.values),
    );
  });
});
