import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { fileOf, folderOf, harness, read, save } from './harness.js';
import { OBJECT_FILE_ROWS } from './object-file-rows.js';

const runs = (usual: number) => Number(process.env.FUZZ_RUNS ?? usual);
const text = fc.oneof(fc.string({ unit: 'binary' }), fc.string({ unit: fc.constantFrom(...'a,;"\n\r\t |#=\ufeff') }));
const date = fc.date({ noInvalidDate: true });
const orNull = (value) => fc.option(value, { nil: null });
const record = (fields) => fc.record(fields, { noNullPrototype: true });
const partsOf = (row) => fc.array(fc.array(row, { maxLength: 5 }), { maxLength: 3 });
const parts = (folder: string) => readdirSync(folder).filter((name) => name.startsWith('part-'));
const contents = (folder: string) => parts(folder).map((name) => readFileSync(join(folder, name), 'utf8'));

describe('JSON Lines', () => {
  test('values come back as they went', async () => {
    const large = fc.bigInt({ min: 2n ** 53n, max: 10n ** 30n });
    const row = fc.oneof(
      fc.jsonValue({ stringUnit: 'binary' }),
      fc.double({ noNaN: true, noDefaultInfinity: true }),
      fc.tuple(large, fc.constantFrom('a 12345678901234567890', '\ud800', 1e20)),
    );
    const property = fc.asyncProperty(partsOf(row), fc.integer({ min: 1, max: 9 }), async (rows, count) => {
      expect(await read('jsonLines', await save('jsonLines', rows), count)).toEqual(rows.flat());
    });
    await fc.assert(property, { seed: 6, numRuns: runs(40) });
  });

  test.each([
    [{ a: [1, { b: Number.NaN }] }, 'NaN, found at row.a[1].b'],
    [[undefined], 'undefined, found at row[0]'],
    [{ a: new Set([1]) }, 'a Set'],
    [{ a: Buffer.of(1) }, 'a Buffer'],
    [new Date(Number.NaN), 'an invalid Date'],
    [{ f() {} }, 'a function'],
  ])('%o is refused', async (row, message) => {
    await expect(save('jsonLines', [[row]])).rejects.toThrow(`JSON cannot hold ${message}`);
  });

  test('blank lines are skipped, and a bad one is found by its number', async () => {
    const path = fileOf(`${'{"a":1}\r\n \n'.repeat(9000)}{"a":\n\ufeff2\n`);
    await expect(read('jsonLines', path, 7)).rejects.toThrow(`${path}, line 18001: "{\\"a\\":" is not valid JSON`);
    const { read: readSkipping, warnings } = harness();
    expect((await readSkipping('jsonLines', path, { onBadRecord: 'skip' })).slice(8999)).toEqual([{ a: 1 }, 2]);
    expect(warnings).toMatchObject([{ count: 1 }]);
  });
});

describe('CSV', () => {
  test('values come back as they went', async () => {
    const row = record({
      s: text,
      n: orNull(fc.double()),
      i: orNull(fc.bigInt()),
      b: orNull(fc.boolean()),
      d: orNull(date),
    });
    const types = { n: 'number', i: 'bigint', b: 'boolean', d: 'date' };
    const options = record({
      delimiter: fc.constantFrom(',', '\t', '|'),
      compression: fc.constantFrom('gzip', 'none'),
      bom: fc.boolean(),
    });
    const property = fc.asyncProperty(partsOf(row), options, async (rows, given) => {
      const path = await save('csv', rows, { ...given, escapeFormulas: false });
      expect(await read('csv', path, { types, minPartitions: 5 })).toEqual(rows.flat());
    });
    await fc.assert(property, { seed: 7, numRuns: runs(40) });
  });

  test('any table of text comes back with no options', async () => {
    const names = fc.uniqueArray(fc.string({ unit: fc.constantFrom(...'ab1,;#"|'), minLength: 1 }), {
      minLength: 1,
      maxLength: 4,
    });
    const cell = fc.oneof(text, fc.constantFrom('', '', '1', '2', '3'));
    const table = names.chain((keys) => partsOf(record(Object.fromEntries(keys.map((key) => [key, cell])))));
    const property = fc.asyncProperty(table, async (rows) => {
      expect(await read('csv', await save('csv', rows, { escapeFormulas: false }))).toEqual(rows.flat());
    });
    await fc.assert(property, { seed: 8, numRuns: runs(40) });
  });

  test('every part has the same header, however the rows differ', async () => {
    const path = await save('csv', [[], [{ a: 1 }, { b: 'x\ny', a: '=2' }], [{ c: 3 }]]);
    expect(contents(path)).toEqual(['a,b,c\n', `a,b,c\n1,,\n'=2,"x\ny",\n`, 'a,b,c\n,,3\n']);
  });

  test('only the large parts that lack a column cost a task', async () => {
    const { save: saveCounting, probes } = harness();
    const many = (row) => Array(20_000).fill(row);
    const path = await saveCounting('csv', [many({ a: 1 }), many({ a: 1, b: 2 }), [{ a: 1 }]]);
    expect(probes).toHaveLength(1);
    expect((await read('csv', path)).slice(19_999, 20_001)).toEqual([
      { a: '1', b: '' },
      { a: '1', b: '2' },
    ]);
  });

  test('a chosen column that no row has is warned of', async () => {
    const { save, warnings } = harness();
    await save('csv', [[{ name: 'a', price: 1 }, { note: 'b' }], []], { columns: ['name', 'Price', 'note'] });
    expect(warnings.map(({ text }) => text)).toEqual([expect.stringContaining('no row has "Price"')]);
  });

  test('arrays, chosen columns and no header', async () => {
    expect(contents(await save('csv', [[['a', 1], 'b'], []]))).toEqual(['a,1\nb\n', '']);
    expect(contents(await save('csv', [[['a', 1], { n: 2, other: 3 }], []], { columns: ['w', 'n'] }))).toEqual([
      'w,n\na,1\n,2\n',
      'w,n\n',
    ]);
    expect(contents(await save('csv', [[{ a: 1 }, { b: 2 }]], { header: false }))).toEqual(['1,\n,2\n']);
    await expect(save('csv', [[{ a: 1 }], [[1]]])).rejects.toThrow(/both objects and/);
    await expect(save('csv', [[{ a: [1] }]])).rejects.toThrow(/CSV cannot hold an array of 1, found in the column "a"/);
  });

  test('formulas are defused and counted, and numbers left alone', async () => {
    const { save: saveWarning, warnings } = harness();
    const cells = ['=1+1', '@SUM(A1)', '-2+3', ' +x', '\tx', '-5', -5, '+1.5e3', 'a=b'];
    const path = await saveWarning('csv', [cells.map((cell) => ({ '=h': cell }))]);
    expect(contents(path)).toEqual([`'=h\n'=1+1\n'@SUM(A1)\n'-2+3\n' +x\n"'\tx"\n-5\n-5\n+1.5e3\na=b\n`]);
    expect(warnings).toMatchObject([{ count: 6 }]);
  });
});

describe('Parquet', () => {
  const leaves = [
    text,
    fc.double(),
    fc.constantFrom(0, -0),
    fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n }),
    fc.boolean(),
    date,
    fc.uint8Array().map((bytes) => Buffer.from(bytes)),
  ];
  const fields = (depth: number) =>
    fc
      .uniqueArray(fc.tuple(fc.constantFrom('a', 'b.c', '__proto__', 'constructor', 'list', 'key'), type(depth)), {
        minLength: 1,
        selector: ([name]) => name,
      })
      .map((named) =>
        fc
          .tuple(...named.map(([, value]) => value))
          .map((values) => Object.fromEntries(named.map(([name], i) => [name, values[i]]))),
      );
  /** Picks a type, as the arbitrary that makes its values. */
  function type(depth: number) {
    const leaf = fc.constantFrom(...leaves);
    if (depth === 0) return leaf.map(orNull);
    const list = type(depth - 1).map((item) => fc.array(item, { maxLength: 3 }));
    const map = type(depth - 1).map((item) =>
      fc.array(fc.tuple(fc.integer(), item), { maxLength: 3 }).map((entries) => new Map(entries)),
    );
    return fc.oneof(leaf, list, map, fields(depth - 1)).map(orNull);
  }
  /** Equality must not lean on a row's `constructor`. */
  const plain = (value) => {
    if (Array.isArray(value)) return value.map(plain);
    if (value instanceof Map) return { map: [...value].map(plain) };
    return value && Object.getPrototypeOf(value) === Object.prototype
      ? { fields: Object.entries(value).map(plain) }
      : value;
  };

  test('values of any nesting come back as they went', async () => {
    const property = fc.asyncProperty(
      fields(3).chain(partsOf),
      fc.constantFrom('snappy', 'gzip', 'none'),
      async (rows, compression) => {
        expect(plain(await read('parquet', await save('parquet', rows, { compression }), 4))).toEqual(
          plain(rows.flat()),
        );
      },
    );
    await fc.assert(property, { seed: 9, numRuns: runs(40) });
  });

  test('row groups are the unit of splitting, and a late column reaches every part', async () => {
    const rows = Array.from({ length: 30_000 }, (_, id) => ({
      id,
      tags: ['t', `é${id}`].slice(id % 3),
      late: id < 29_000 ? null : { x: id },
    }));
    const small = harness({ memoryMb: 8 });
    const path = await small.save('parquet', [[], rows, [{ id: -1, late: {} }]]);
    const expected = [...rows, { id: -1, tags: null, late: { x: null } }];
    const split = await harness({ memoryMb: 1 }).partitions('parquet', path, 50);
    expect(JSON.stringify(split.flat())).toBe(JSON.stringify(expected));
    expect(split.filter((part) => part.length > 1).length).toBeGreaterThan(5);
    expect(await read('parquet', join(path, 'part-00000.parquet'), { columns: ['late'] })).toEqual([]);
  });

  test('a row may be changed after it was pushed', async () => {
    function* reused() {
      const row = { list: [0], bytes: Buffer.of(0), n: 0 };
      for (const n of [1, 2]) {
        row.n = row.list[0] = row.bytes[0] = n;
        yield row;
      }
    }
    expect(await read('parquet', await save('parquet', [reused()]))).toEqual(
      [1, 2].map((n) => ({ list: [n], bytes: Buffer.of(n), n })),
    );
  });

  test('types and read options', async () => {
    const path = await save('parquet', [[{ a: 1, b: 2, c: new Date(-1), d: 2n ** 60n }]], {
      types: { a: 'int32', b: 'int64' },
    });
    expect(await read('parquet', path, { columns: ['b', 'a'] })).toEqual([{ b: 2n, a: 1 }]);
    expect(await read('parquet', path, { columns: ['b', 'c'], int64: 'number', timestamps: 'string' })).toEqual([
      { b: 2, c: '1969-12-31T23:59:59.999Z' },
    ]);
    await expect(read('parquet', path, { int64: 'number' })).rejects.toThrow(/"d" holds 1152921504606846976/);
    await expect(read('parquet', path, { columns: ['e'] })).rejects.toThrow(/no column "e".*a, b, c, d/);
  });

  test.each([
    [[[{ a: 1 }], [{ a: 'x' }]], /"a" holds both numbers and strings/],
    [[[{ a: [1, 2n] }]], /"a\[\]" holds both numbers and BigInts/],
    [[[{ a: 2n ** 63n }]], /64-bit integer/],
    [[[{ a: new Set() }]], /cannot hold a Set/],
    [[[{ a: {} }]], /row\.a is an object with no fields/],
    [[[['a', 1]]], /rows that are objects/],
  ])('%o is refused', async (rows, message) => {
    await expect(save('parquet', rows)).rejects.toThrow(message);
  });

  test('2 of 50 columns fetch under a tenth of the bytes', async () => {
    const rows = Array.from({ length: 2000 }, (_, r) =>
      Object.fromEntries(Array.from({ length: 50 }, (_, c) => [`c${c}`, Math.sin(r * 50 + c)])),
    );
    const path = join(await save('parquet', [rows]), 'part-00000.parquet');
    const { env, read: readCounting } = harness();
    const get = env.store.get.bind(env.store);
    let fetched = 0;
    env.store.get = (uri, options) =>
      get(uri, options).finally(() => (fetched += options.range.end - options.range.start));
    expect(await readCounting('parquet', path, { columns: ['c3', 'c40'], minPartitions: 7 })).toEqual(
      rows.map(({ c3, c40 }) => ({ c3, c40 })),
    );
    expect(fetched).toBeLessThan(readFileSync(path).length / 10);
  });

  test('a gzipped file is read, and a cut or damaged one gives rows or an InputError', async () => {
    const rows = Array.from({ length: 40 }, (_, i) => ({
      s: `s${i % 3}`,
      n: i % 5 ? i : null,
      list: [[i], []],
      b: i % 2 === 0,
    }));
    for (const compression of ['none', 'snappy']) {
      const bytes = readFileSync(join(await save('parquet', [rows], { compression }), 'part-00000.parquet'));
      expect(await read('parquet', fileOf(gzipSync(bytes), 'a.parquet.gz'))).toEqual(rows);
      await expect(read('parquet', fileOf(bytes.subarray(0, -1)))).rejects.toThrow(/cut short/);
      const path = fileOf('');
      const property = fc.asyncProperty(fc.nat(bytes.length - 1), fc.nat(255), async (at, byte) => {
        writeFileSync(path, Buffer.from(bytes).fill(byte, at, at + 1));
        const outcome = await read('parquet', path).catch((error) => error);
        expect(Array.isArray(outcome) || outcome.name === 'InputError', outcome.stack).toBe(true);
      });
      await fc.assert(property, { seed: 10, numRuns: runs(150) });
    }
  });
});

describe('object files', () => {
  test('values come back as they went', async () => {
    const row = fc.anything({ withBigInt: true, withDate: true, withMap: true, withSet: true, withTypedArray: true });
    const property = fc.asyncProperty(partsOf(row), fc.constantFrom('gzip', 'none'), async (rows, compression) => {
      expect((await harness().partitions('objectFile', await save('object', rows, { compression }), 6)).flat()).toEqual(
        rows.flat(),
      );
    });
    await fc.assert(property, { seed: 11, numRuns: runs(30) });
  });

  test('a large file is split by its frames', async () => {
    const rows = Array.from({ length: 100_000 }, (_, i) => i / 2);
    const split = await harness().partitions('objectFile', await save('object', [rows]), 5);
    expect(split.flat().join()).toBe(rows.join());
    expect(split.every((part) => part.length > 0)).toBe(true);
  });

  test('every cut and every changed byte is an error', async () => {
    const bytes = readFileSync(join(await save('object', [['a', 1]]), 'part-00000'));
    for (let at = 0; at < bytes.length; at++) {
      const changed = Buffer.from(bytes).fill(bytes[at] ^ 0x10, at, at + 1);
      for (const broken of [bytes.subarray(0, at), changed]) {
        await expect(read('objectFile', fileOf(broken), 1 + (at % 3))).rejects.toMatchObject({ name: 'InputError' });
      }
    }
    await expect(read('objectFile', fileOf(Buffer.concat([bytes, bytes])))).rejects.toThrow(/damaged/);
  });

  test.each(['mixed', 'columns'])('the %s file of version 1 still opens', async (name) => {
    const path = join(import.meta.dirname, `../fixtures/data/object-file-v1/${name}`);
    expect(await read('objectFile', path)).toEqual(OBJECT_FILE_ROWS[name]);
  });
});

describe('partitionBy', () => {
  const rows = [
    { land: '../a b/é=%', year: 2024, n: 1 },
    { land: '007', year: null, n: 2 },
    { land: '', year: 2024, n: 3 },
  ];
  const byN = (a, b) => a.n - b.n;

  test.each(['jsonLines', 'parquet', 'csv', 'object'])('%s rows get their columns back', async (format) => {
    const path = await save(format, [rows.slice(0, 2), [], rows.slice(2)], { partitionBy: ['land', 'year'] });
    expect(readdirSync(path).sort()).toEqual([
      '_SUCCESS',
      'land=..%2Fa b%2Fé%3D%25',
      'land=007',
      'land=__HIVE_DEFAULT_PARTITION__',
    ]);
    const options = format === 'csv' ? { types: { n: 'number', year: 'number' } } : undefined;
    expect((await read(format === 'object' ? 'objectFile' : format, path, options)).sort(byN)).toEqual(rows);
  });

  test('types survive, and are inferred for folders that another tool wrote', async () => {
    const typed = [{ s: '2024', d: new Date('2024-03-25'), b: true, i: 5n, n: 1 }];
    expect(await read('jsonLines', await save('jsonLines', [typed], { partitionBy: ['s', 'd', 'b', 'i'] }))).toEqual(
      typed,
    );
    const foreign = folderOf({ 'y=2024/z=01/a': '{}', 'y=2025/z=2/a': '{}' });
    expect(await read('jsonLines', foreign)).toEqual([
      { y: 2024, z: '01' },
      { y: 2025, z: '2' },
    ]);
  });

  test.each([
    [1, 'unknown'],
    [1n, '1.5'],
    [true, 'yes'],
    [new Date(0), 'latest'],
  ])('a folder added beside k=%s must hold the same type, not %s', async (k, added) => {
    const path = await save('jsonLines', [[{ k, n: 1 }]], { partitionBy: 'k' });
    await save('jsonLines', [[{ n: 2 }]], undefined, join(path, `k=${added}`));
    await expect(read('jsonLines', path)).rejects.toThrow(`The folder k=${added} does not hold a`);
  });

  test('a Delta table is not read in silence', async () => {
    const path = await save('parquet', [[{ n: 1 }]]);
    await save('text', [['{}']], undefined, join(path, '_delta_log'));
    const { read, warnings } = harness();
    expect(await read('parquet', path)).toEqual([{ n: 1 }]);
    expect(warnings).toEqual([{ text: expect.stringContaining('Delta table') }]);
  });

  test('a task can write hundreds of folders', async () => {
    const many = Array.from({ length: 3000 }, (_, n) => ({ key: n % 300, line: `line ${n}` }));
    const path = await harness({ memoryMb: 1 }).save('text', [many], { partitionBy: 'key' });
    expect(await read('textFile', join(path, 'key=299'))).toEqual(
      many.filter(({ key }) => key === 299).map(({ line }) => line),
    );
    expect(await read('textFile', path)).toHaveLength(3000);
  });

  test('a column that is absent or of mixed types is refused', async () => {
    await expect(save('csv', [[{ a: 1 }]], { partitionBy: 'b' })).rejects.toThrow(/"b" holds undefined/);
    await expect(save('csv', [[{ a: 1, b: 1 }], [{ a: 1, b: '1' }]], { partitionBy: 'b' })).rejects.toThrow(
      /mixes number and string/,
    );
  });
});
