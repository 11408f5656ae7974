import { randomUUID } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { gzipSync } from 'node:zlib';
import { InputError, OutputError, taskContext } from 'lambda-rdd';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { isLocal, newContext, tempDir, useContext } from '../support/context.js';

const sc = useContext();

function write(name: string, content: string | Buffer, folder = tempDir()) {
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}

/** The lines that reach standard error from now on. */
function warnings() {
  const lines: string[] = [];
  const spy = vi.spyOn(process.stderr, 'write').mockImplementation((text) => lines.push(String(text)) > 0);
  onTestFinished(() => spy.mockRestore());
  return lines;
}

describe('reading', () => {
  test('gives files in order, then lines in order, in as many partitions as asked', async () => {
    const folder = tempDir();
    const lines = Array.from({ length: 3000 }, (_, i) => `é ${i}`);
    write('b [2].txt', lines.slice(1000, 2900).join('\r\n'), folder);
    write('a 中.txt', `\ufeff${lines.slice(0, 1000).join('\n')}\n`, folder);
    write('c.GZ', gzipSync(lines.slice(2900).join('\r')), folder);
    write('_ignored', 'x', folder);
    expect(await sc().textFile(relative('.', folder), 7).collect()).toEqual(lines);
    expect(await sc().textFile(join(folder, 'b [2].txt'), 8).getNumPartitions()).toBe(8);
    expect(await sc().wholeTextFiles(join(folder, '*.txt')).keys().collect()).toEqual([
      join(folder, 'a 中.txt'),
      join(folder, 'b [2].txt'),
    ]);
  });

  test('gives bytes as they are', async () => {
    const bytes = Buffer.from([0, 255, 10, 13]);
    const path = write('a.bin', bytes);
    expect(await sc().binaryFiles(path).collect()).toEqual([[path, bytes]]);
  });

  test('names a path that matches nothing', async () => {
    const reading = sc().csv(join(tempDir(), '*.csv')).count();
    await expect(reading).rejects.toThrow(InputError);
    await expect(reading).rejects.toThrow(/No file matches .*\*\.csv/);
  });

  test('splits a large CSV exactly, though its quoted fields look like records', async () => {
    const note = '7,x\n'.repeat(5000);
    const path = write('a.csv', `id,note\n${Array.from({ length: 300 }, (_, id) => `${id},"${note}"\n`).join('')}`);
    const rows = sc().csv(path, { minPartitions: 7, types: { id: 'number' } });
    expect(await rows.map(({ id, note }) => [id, note.length]).collect()).toEqual(
      Array.from({ length: 300 }, (_, id) => [id, 20_000]),
    );
  });

  test('names the line of a bad record, or counts the skipped ones in one warning', async () => {
    const path = write('a.jsonl', `${'1\n'.repeat(999)}oops\n`.repeat(3));
    await expect(
      sc()
        .jsonLines(write('b.jsonl', `${'1\n'.repeat(999)}oops\n`), 3)
        .count(),
    ).rejects.toThrow(/b\.jsonl, line 1000: "oops"/);
    const said = warnings();
    expect(await sc().jsonLines(path, { onBadRecord: 'skip', minPartitions: 3 }).count()).toBe(2997);
    expect(said).toEqual([expect.stringContaining('Skipped 3 malformed')]);
  });

  test('warns when the CSV files of one source have different columns, in any order', async () => {
    const [a, reordered, headless] = [
      write('a.csv', 'x,y\n1,2'),
      write('b.csv', 'y,x\n4,3'),
      write('c.csv', '5,6\n7,8'),
    ];
    const said = warnings();
    await sc()
      .csv([a, reordered], 2)
      .union(sc().csv([headless, headless], { minPartitions: 2, header: true }))
      .count();
    expect(said).toEqual([]);
    for (const minPartitions of [1, 3])
      await sc().csv([a, reordered, headless], { minPartitions, header: true }).count();
    expect(said).toEqual(Array(2).fill(expect.stringMatching(/different columns.*c\.csv has "5", "6"/)));
  });

  test('warns once of a legacy encoding', async () => {
    const path = write('a.csv', Buffer.from(`Ort;Fläche\n${'Köln;405,0\n'.repeat(50)}`, 'latin1'));
    const said = warnings();
    const rows = sc().csv(path, { minPartitions: 4, types: { Fläche: 'number' } });
    expect(await rows.collect()).toEqual(Array(50).fill({ Ort: 'Köln', Fläche: 405 }));
    expect(said).toEqual([expect.stringContaining('windows-1252')]);
  });
});

describe.each([
  ['a local folder', () => join(tempDir(), 'out put')],
  ...(isLocal ? [] : [['S3', () => `s3://test-data/files/${randomUUID()}/out put+中`] as const]),
])('saving to %s', (_, target) => {
  const rows = Array.from({ length: 40 }, (_, id) => ({ id, land: ['de', 'f/r'][id % 2], note: `"é",\n${id}` }));
  const byId = (a, b) => a.id - b.id;

  test.each([
    ['saveAsJsonLines', 'jsonLines', undefined],
    ['saveAsCsv', 'csv', { types: { id: 'number' } }],
    ['saveAsParquet', 'parquet', undefined],
    ['saveAsObjectFile', 'objectFile', undefined],
  ])('%s comes back through %s', async (saver, reader, options) => {
    const path = target();
    const data = sc().parallelize([], 1).union(sc().parallelize(rows, 2));
    await data[saver](path);
    expect(await sc()[reader](path, options).collect()).toEqual(rows);
    await expect(data[saver](path)).rejects.toThrow(OutputError);
    await data[saver](path, { overwrite: true, partitionBy: 'land', compression: 'gzip' });
    expect((await sc()[reader](path, options).collect()).sort(byId)).toEqual(rows);
  });

  test('parts that lack a column are given it', async () => {
    const path = target();
    const uneven = sc()
      .range(0, 20_000, 1, 2)
      .map((id) => (id < 19_999 ? { id } : { id, late: true }));
    await uneven.saveAsCsv(path);
    const headers = sc()
      .wholeTextFiles(path)
      .map(([, text]) => text.split('\n')[0]);
    expect(await headers.collect()).toEqual(['id,late', 'id,late']);
    await uneven.saveAsParquet(path, { overwrite: true });
    expect(
      await sc()
        .parquet(path)
        .countByValue()
        .then((counts) => counts.get({ id: 5, late: null })),
    ).toBe(1);
  });

  test('a job may overwrite what it reads, and loses nothing if it fails', async () => {
    const path = target();
    await sc().parallelize(['a', 'b', 'c'], 3).saveAsTextFile(path);
    const failing = sc()
      .textFile(path, 3)
      .map((line) => {
        if (line === 'c') throw new Error('no c');
        return line;
      });
    await expect(failing.saveAsTextFile(path, { overwrite: true })).rejects.toThrow('no c');
    await sc()
      .textFile(path, 1)
      .map((line) => line + line)
      .saveAsTextFile(path, { overwrite: true });
    expect(await sc().textFile(path).collect()).toEqual(['aa', 'bb', 'cc']);
  });
});

describe('a save', () => {
  test('keeps nothing of an attempt that failed halfway', async () => {
    const path = join(tempDir(), 'out');
    const flaky = sc()
      .range(0, 200_000, 1, 2)
      .map((n) => {
        if (n % 100_000 === 90_000 && taskContext().attempt === 0) throw new Error('flaky');
        return n;
      });
    await flaky.saveAsTextFile(path);
    expect(readdirSync(path)).toEqual(['_SUCCESS', 'part-00000', 'part-00001']);
    expect(readFileSync(join(path, 'part-00000'), 'utf8').split('\n')).toHaveLength(100_001);
  });

  test('refuses a value that its format cannot hold, and does not block the next', async () => {
    const path = join(tempDir(), 'out');
    await expect(
      sc()
        .parallelize([{ a: Number.NaN }], 1)
        .saveAsJsonLines(path),
    ).rejects.toThrow(/JSON cannot hold NaN, found at row\.a/);
    expect(existsSync(join(path, '_SUCCESS'))).toBe(false);
    await sc().emptyRDD().saveAsJsonLines(path);
    expect(await sc().jsonLines(path).collect()).toEqual([]);
  });

  test('as objects keeps classes, for a later context that is given them', async () => {
    class Point {
      constructor(readonly x: number) {}
      twice() {
        return 2 * this.x;
      }
    }
    const path = join(tempDir(), 'out');
    await sc()
      .parallelize([new Point(4)])
      .saveAsObjectFile(path);
    const later = await newContext();
    await expect(later.objectFile(path).count()).rejects.toThrow(/Point.*classes: \[/s);
    expect(
      await later
        .objectFile<Point>(path, { classes: [Point] })
        .map((point) => point.twice())
        .collect(),
    ).toEqual([8]);
  });
});
