import { readdirSync, readFileSync, statSync } from 'node:fs';
import { hostname } from 'node:os';
import { dirname, join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { parquetMetadata } from 'hyparquet';
import { describe, expect, test } from 'vitest';
import { beginSave } from '../../src/driver/files/save.js';
import { StorageError } from '../../src/errors.js';
import { fileOf, folderOf, freshPath, harness, read, save } from './harness.js';
import { MemoryBucket } from './memory-bucket.js';

const [append, singleFile] = [{ append: true }, { singleFile: true }];
const byDay = { partitionBy: 'day' };
const partitions = { ...byDay, overwrite: 'partitions' };
const filesIn = (path: string) => readdirSync(path, { recursive: true }).sort();

/** A bucket that lists the requests it gets. `before` may act ahead of each. */
function bucket(before = (_: string): unknown => undefined) {
  const [memory, requests] = [new MemoryBucket(), []];
  const store = memory.storeOver(async (operation, act) => {
    requests.push(operation);
    await before(operation);
    return act();
  });
  return { memory, requests, ...harness({ store }) };
}

test.each([
  [{ append: true, overwrite: true }, /append or overwrite, not both/],
  [{ overwrite: 'partitions' }, /needs partitionBy/],
  [{ overwrite: 'all' }, /'partitions'/],
  [{ singleFile: true, append: true }, /singleFile and append/],
  [{ singleFile: true, partitionBy: 'day' }, /singleFile and partitionBy/],
])('%j is refused', async (options, message) => {
  await expect(save('csv', [], options)).rejects.toThrow(message);
});

test('the error for a folder that holds data says what each way out does', async () => {
  const path = await save('csv', [[{ day: 'mon', n: 1 }]], byDay);
  await expect(save('csv', [], byDay, path)).rejects.toThrow(
    /append: true.*overwrite: 'partitions'.*overwrite: true }, which deletes all that it holds, the other column=value/,
  );
});

describe('in a bucket', () => {
  test.each(['text', 'csv', 'parquet'])('a first save of %s copies nothing, and leaves no upload', async (format) => {
    const { save, read, requests, memory } = bucket();
    await save(format, [[{ a: 'x' }], [], [{ a: 'y' }, { b: 'z' }]], undefined, 's3://b/out');
    expect(requests.filter((operation) => /Copy/.test(operation))).toEqual([]);
    expect([memory.objects.size, memory.uploads.size]).toEqual([4, 0]);
    expect(memory.objects.get('s3://b/out/_SUCCESS').bytes).toHaveLength(0);
    expect(await read(format === 'text' ? 'textFile' : format, 's3://b/out')).toHaveLength(3);
  });

  test("the uploads of losing attempts end with the save, and a dead driver's with the next", async () => {
    const { env, writePart, memory, read } = bucket();
    await writePart((await beginSave('text', 's3://b/out', undefined, env)).partSpec(0, 'a'), ['dead']);
    const saving = await beginSave('text', 's3://b/out', undefined, env);
    // Lambda may run one attempt twice.
    const [winner] = [
      await writePart(saving.partSpec(0, 'a'), ['won']),
      await writePart(saving.partSpec(0, 'a'), ['lost']),
    ];
    expect(memory.uploads.size).toBe(3);
    await saving.commit([winner]);
    expect([await read('textFile', 's3://b/out'), memory.uploads.size]).toEqual([['won'], 0]);
  });

  test('a delete of _SUCCESS that arrives long after its driver gave up removes no later one', async () => {
    const memory = new MemoryBucket();
    const { save } = harness({ store: memory.storeOver() });
    await save('text', [['old']], undefined, 's3://b/out');
    let late: () => unknown;
    const store = memory.storeOver(async (operation, act) => {
      if (operation !== 'DeleteObjects' || late) return act();
      late = act;
      throw new StorageError('No answer.');
    });
    const saving = harness({ store }).save('text', [['new']], { overwrite: true }, 's3://b/out');
    await expect(saving).rejects.toThrow('No answer.');
    for (let round = 0; round < 2; round++) {
      late();
      expect(memory.objects.has('s3://b/out/_SUCCESS')).toBe(true);
      await save('text', [['later']], { overwrite: true }, 's3://b/out');
    }
  });

  test('a single file whose driver is cut off at any request is the old one or the new', async () => {
    const seen = new Set();
    for (let at = 0, reached = true; reached; at++) {
      let left = Number.POSITIVE_INFINITY;
      const { save, memory } = bucket(() => left-- <= 0 && Promise.reject(new StorageError('Cut off.')));
      await save('text', [['old']], singleFile, 's3://b/out');
      left = at;
      const saved = await save('text', [['a'], ['b']], { ...singleFile, overwrite: true }, 's3://b/out').catch(
        () => {},
      );
      reached = left < 0;
      seen.add(`${Boolean(saved)} ${memory.objects.get('s3://b/out').bytes}`);
    }
    expect([...seen]).toEqual(['false old\n', 'true a\nb\n']);
  });

  test('a listing of several pages that overlaps a commit is taken again', async () => {
    let listings = Number.NEGATIVE_INFINITY;
    const { memory, read } = bucket((operation) => operation === 'ListObjectsV2' && ++listings === 2 && replace());
    const writer = harness({ store: memory.storeOver() });
    const replace = () => writer.save('text', [['new'], ['new']], { overwrite: true }, 's3://b/out');
    await writer.save('text', [['old']], undefined, 's3://b/out');
    // These fill the first page, up to part-00000.
    for (let n = 0; n < 998; n++) await writer.env.store.put(`s3://b/out/_temporary/${n}`, Buffer.alloc(0));
    listings = 0;
    expect(await read('textFile', 's3://b/out')).toEqual(['new', 'new']);
  });
});

describe('append', () => {
  test('adds rows after those that are there, and no part for a table without rows', async () => {
    const path = await save('parquet', [[{ n: 0 }], [{ n: 1 }]]);
    await save('parquet', [[{ n: 2 }], [], [{ n: 3 }]], append, path);
    await save('parquet', [[]], append, path);
    await save('parquet', [[{ n: 4 }]], append, path);
    expect((await read('parquet', path)).map(({ n }) => n)).toEqual([0, 1, 2, 3, 4]);
    expect(readdirSync(path)).toHaveLength(6);
  });

  test('runs beside other appends', async () => {
    const path = freshPath();
    await Promise.all(['a', 'b', 'c', 'd'].map((row) => save('text', [[row]], append, path)));
    expect((await read('textFile', path)).sort()).toEqual(['a', 'b', 'c', 'd']);
  });

  test("keeps the types of folders, and leaves those of another tool's to be inferred", async () => {
    const path = await save('jsonLines', [[{ day: null, n: 0 }]], byDay);
    await save('jsonLines', [[{ day: 7n, n: 1 }]], { ...byDay, ...append }, path);
    await save('jsonLines', [[{ day: null, n: 2 }]], { ...byDay, ...append }, path);
    expect((await read('jsonLines', path)).map(({ day }) => day)).toEqual([7n, null, null]);
    await expect(save('jsonLines', [[{ day: 'x', n: 3 }]], { ...byDay, ...append }, path)).rejects.toThrow(
      /holds string values, but those in .* are bigint/,
    );
    const foreign = folderOf({ 'day=mon/a.json': '{"n":0}' });
    await save('jsonLines', [[{ day: 7, n: 1 }]], { ...byDay, ...append }, foreign);
    expect((await read('jsonLines', foreign)).map(({ day }) => day)).toEqual(['7', 'mon']);
  });

  test.each([
    [{ 'day=mon/part-00000.csv': 'n\n1\n' }, {}, /Pass { partitionBy: \["day"\] }/],
    [{ 'part-00000.csv': 'n\n1\n' }, byDay, /Leave out partitionBy/],
    [{ 'part-00000-c000.snappy.parquet': '' }, {}, /another format/],
    [{ '_delta_log/0.json': '' }, {}, /Delta, Hudi or Iceberg/],
    [{ 'metadata/v1.metadata.json': '' }, {}, /Delta, Hudi or Iceberg/],
  ])('to %j is refused before any task', async (files, options, message) => {
    await expect(beginSave('csv', folderOf(files), { ...append, ...options }, harness().env)).rejects.toThrow(message);
  });
});

describe("overwrite: 'partitions'", () => {
  test.each(['disk', 'bucket'])('on a %s replaces the innermost folders that it writes', async (where) => {
    const [{ save, read }, path] = where === 'disk' ? [harness(), freshPath()] : [bucket(), 's3://b/out'];
    const row = (text: string) => ({ year: text[0], day: text[1], n: text.slice(2) });
    const options = { partitionBy: ['year', 'day'], overwrite: 'partitions' };
    await save('csv', [['aa1', 'ab2'].map(row), ['ab3', 'ba4'].map(row)], options, path);
    await save('csv', [['ab5', 'ca6'].map(row)], options, path);
    await save('csv', [[]], options, path);
    expect(await read('csv', path)).toEqual(['aa1', 'ab5', 'ba4', 'ca6'].map(row));
  });

  test('replaces a folder that spells its value in another way', async () => {
    const path = folderOf({ 'day=a%20b/0.csv': 'n\nold\n', 'day=/0.csv': 'n\nold\n', 'day=c/0.csv': 'n\nkept\n' });
    await save('csv', [['a b', ''].map((day) => ({ day, n: 'new' }))], partitions, path);
    expect((await read('csv', path)).map(({ day, n }) => day + n)).toEqual(['new', 'a bnew', 'ckept']);
  });

  test('that is unfinished is seen by readers of one folder', async () => {
    const files = { _COMMITTING: '{}', 'day=a/part-00000': 'half\n' };
    await expect(read('textFile', join(folderOf(files), 'day=a'))).rejects.toThrow(/is unfinished/);
    const { env, read: readThere } = bucket();
    for (const [name, text] of Object.entries(files)) await env.store.put(`s3://b/out/${name}`, Buffer.from(text));
    for (const below of ['day=a', 'day=*']) {
      await expect(readThere('textFile', `s3://b/out/${below}`)).rejects.toThrow(/is unfinished/);
    }
  });
});

test('an empty string shares the folder of null, and comes back as it went', async () => {
  const rows = ['', null, 'x'].flatMap((a) => ['', null].map((b) => ({ a, b, n: `${a} ${b}` })));
  const path = await save('parquet', [rows], { partitionBy: ['a', 'b'] });
  expect(filesIn(path).filter((name) => /=(\/|$)/.test(name))).toEqual([]);
  expect(new Set(await read('parquet', path))).toEqual(new Set(rows));
  expect(new Set((await read('parquet', join(path, 'a=x'))).map(({ b }) => b))).toEqual(new Set(['', null]));
});

describe('singleFile', () => {
  const parts = [[{ a: '1' }, { a: '=2' }], [], [{ a: '3', b: 'x\ny' }], [{ b: '4' }]];

  test('writes one header, and the rows in order', async () => {
    const path = await save('csv', parts, { ...singleFile, bom: true, compression: 'gzip' });
    expect(gunzipSync(readFileSync(path)).toString()).toBe('\ufeffa,b\n1,\n\'=2,\n3,"x\ny"\n,4\n');
    const arrays = await save('csv', [[[1, 2]], [[3]]], { ...singleFile, bom: true });
    expect(readFileSync(arrays, 'utf8')).toBe('\ufeff1,2\n3\n');
  });

  test.each([
    ['text', 'textFile', ['a', 'b', 'c']],
    ['jsonLines', 'jsonLines', [{ n: 1 }, [2], 3]],
    ['parquet', 'parquet', [{ n: 1 }, { n: 2 }, { n: null }]],
    ['object', 'objectFile', [new Map([[1, 2n]]), new Date(0), undefined]],
  ])('of %s is read back, compressed or not, and empty too', async (format, reader, rows) => {
    for (const compression of ['none', 'gzip']) {
      const path = await save(format, [rows.slice(0, 2), [], rows.slice(2)], { ...singleFile, compression });
      expect([statSync(path).isFile(), await read(reader, path, { minPartitions: 3 })]).toEqual([true, rows]);
      expect(await read(reader, await save(format, [], { ...singleFile, compression }))).toEqual([]);
    }
  });

  test.each(['disk', 'bucket'])('on a %s replaces only a file, and only when told to', async (where) => {
    const [{ save, read, env, writePart }, folder] =
      where === 'disk' ? [harness(), freshPath()] : [bucket(), 's3://b/x'];
    const path = `${folder}/out`;
    const late = await beginSave('text', path, singleFile, env);
    await save('text', [['first']], singleFile, path);
    await expect(late.commit([await writePart(late.partSpec(0, 'a'), ['late'])])).rejects.toThrow(/already exists/);
    await expect(beginSave('text', path, singleFile, env)).rejects.toThrow(/overwrite: true/);
    expect(await read('textFile', path)).toEqual(['first']);
    await save('text', [['second']], { ...singleFile, overwrite: true }, path);
    await expect(beginSave('text', folder, { ...singleFile, overwrite: true }, env)).rejects.toThrow(
      /not a plain file/,
    );
    expect(await read('textFile', folder)).toEqual(['second']);
  });

  test('that fails leaves the old file, and nothing beside it', async () => {
    const path = fileOf('old\n');
    await expect(save('jsonLines', [[1], [Number.NaN]], { ...singleFile, overwrite: true }, path)).rejects.toThrow(
      /NaN/,
    );
    expect([readFileSync(path, 'utf8'), readdirSync(dirname(path))]).toEqual(['old\n', ['input']]);
  });
});

describe('the journal of version 1', () => {
  const journal = (added: string[]) =>
    JSON.stringify({ version: 1, saveId: 'id', host: hostname(), pid: process.pid, added });
  const halfway = {
    _COMMITTING: journal(['part-00002']),
    'part-00000': 'new\n',
    'part-00002': 'new\n',
    '_temporary/id/old/_SUCCESS': '',
    '_temporary/id/old/part-00000': 'old 0\n',
    '_temporary/id/old/part-00001': 'old 1\n',
  };
  const ended = { ...halfway, _SUCCESS: '' };

  test.each([
    [halfway, ['old 0', 'old 1', 'added']],
    [ended, ['new', 'new', 'added']],
  ])('is settled on disk and in a bucket (%#)', async (files, expected) => {
    const remote = bucket();
    for (const [name, text] of Object.entries(files)) await remote.env.store.put(`s3://b/o/${name}`, Buffer.from(text));
    for (const [{ save, read }, path] of [
      [harness(), folderOf(files)],
      [remote, 's3://b/o'],
    ] as const) {
      expect(await read('textFile', await save('text', [['added']], append, path))).toEqual(expected);
    }
    expect([...remote.memory.objects.keys()].filter((uri) => uri.includes('/_'))).toEqual(['s3://b/o/_SUCCESS']);
  });

  test('that leads out of the folder is refused', async () => {
    const path = folderOf({ 'out/_COMMITTING': journal(['../kept']), kept: '' });
    await expect(save('text', [], append, join(path, 'out'))).rejects.toThrow(/not a journal/);
    expect(readdirSync(path)).toContain('kept');
  });
});

describe('Parquet', () => {
  const leavesOf = (path: string) =>
    readdirSync(path)
      .filter((name) => name.startsWith('part-'))
      .map((name) => parquetMetadata(new Uint8Array(readFileSync(join(path, name))).buffer).schema.at(-1));

  test('stores days as dates, and refuses to drop a time', async () => {
    const types = { day: 'date' };
    const days = [new Date('1969-07-20'), '2024-02-29', null, '+5881580-07-11T00:00:00.000Z'];
    const path = await save('parquet', [days.map((day) => ({ day })), []], { types });
    expect(leavesOf(path)).toMatchObject(Array(2).fill({ type: 'INT32', converted_type: 'DATE' }));
    expect((await read('parquet', path)).map(({ day }) => day)).toEqual(days.with(1, new Date('2024-02-29')));
    for (const day of [new Date(1), '2023-02-29', 'soon', 5]) {
      await expect(save('parquet', [[{ day }]], { types })).rejects.toThrow(/'date'/);
    }
  });

  test.each([
    ['MICROS', '1969-12-31T23:59:59.999999Z'],
    ['MICROS', '+294247-01-10T04:00:54.775807Z'],
    ['NANOS', '2024-03-01T10:30:00.123456789Z'],
  ])('stores Dates that are mixed with finer text as %s, wherever they meet', async (unit, text) => {
    const [date, finer] = [new Date(1_709_289_000_001), text].map((at) => ({ at: { list: [at, null] } }));
    for (const parts of [[[date, finer]], [[finer, date]], [[finer], [], [date]]]) {
      const { save, read, warnings } = harness();
      const path = await save('parquet', parts);
      expect(warnings).toEqual([]);
      expect(leavesOf(path)).toMatchObject(parts.map(() => ({ logical_type: { type: 'TIMESTAMP', unit } })));
      expect(await read('parquet', path)).toEqual(parts.flat());
    }
  });

  test('keeps such text as text if no Date is with it, unless told otherwise', async () => {
    const [text, other] = [{ at: '2024-03-01T10:30:00.123000Z' }, { at: 'never' }];
    expect(await read('parquet', await save('parquet', [[text], [text, other]]))).toEqual([text, text, other]);
    const typed = await save('parquet', [[text]], { types: { at: 'timestampMicros' } });
    expect(await read('parquet', typed)).toEqual([{ at: new Date(text.at) }]);
    await expect(save('parquet', [[text, { at: new Date(0) }, other]])).rejects.toThrow(/both Dates and strings/);
  });

  test('of no rows has a column, which later rows do not get', async () => {
    const path = await save('parquet', [[]]);
    expect([leavesOf(path), await read('parquet', path)]).toMatchObject([[{ name: '_empty' }], []]);
    expect(await read('parquet', await save('parquet', [[{ n: 1 }]], append, path))).toEqual([{ n: 1 }]);
  });
});
