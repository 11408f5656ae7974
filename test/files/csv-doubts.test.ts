import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { TaskWarnings } from '../../src/task-handler/task-warnings.js';
import { fileOf, folderOf, harness, save } from './harness.js';

/** The rows, and how often each warning was counted. They must not depend on how the files are cut. */
async function outcomeAt(path: string, options = {}) {
  const outcomes = [];
  for (const minPartitions of [1, 7]) {
    const { read, warnings } = harness();
    const rows = await read('csv', path, { ...options, minPartitions });
    const counted = new TaskWarnings();
    for (const warning of warnings.filter(({ finding }) => !finding)) counted.add(warning);
    outcomes.push({ rows, warned: Object.fromEntries(counted.list().map(({ key, count = 1 }) => [key, count])) });
  }
  expect(outcomes[1]).toEqual(outcomes[0]);
  return outcomes[0];
}

const outcome = (text: string, options?) => outcomeAt(fileOf(text), options);
const quietly = (rows) => ({ rows, warned: {} });
const ARRAYS = { header: false };

describe('a first row', () => {
  test.each([
    '1|Hall 1|1.5|2024-03-01 10:00:00\n2|Hall 2|2.5|2024-03-02 10:00:00\n',
    'ant,2019\nbee,2020\n',
    'ant,,true\nbee,2,false\n',
    'bucket,a.txt\nbucket,b.txt\n',
    'a@example.com,Ann\nb@example.com,Bo\n',
    'ant,1\n',
  ])('%j is said to look like data', async (text) => {
    expect((await outcome(text)).warned).toEqual({ 'csv no header': 1 });
    expect((await outcome(text, { header: true })).warned).toEqual({});
  });

  test.each([
    'land,2019,2020\nA,1,2\n',
    'id,0,5\n1,1,2\n',
    'name,city\nAda,London\n',
    'day,2024-01-02\nA,5\n',
    'a,b\n',
  ])('%j is a header', async (text) => expect((await outcome(text)).warned).toEqual({}));

  test('of each part that we saved with no header is counted', async () => {
    const path = await save('csv', [
      [
        ['ant', 1],
        ['bee', 2],
      ],
      [['cat', 3]],
    ]);
    expect((await outcomeAt(path)).warned).toEqual({ 'csv no header': 2 });
  });

  test.each(['\t', ' '])('comes from #Fields, with %j between values', async (sign) => {
    const top = '#Version: 1.0\n#Fields: date cs(Host) sc-status\n';
    const line = (status) => `${['2024-03-01', 'a,b;c', status].join(sign)}\n`;
    const row = (status) => ({ date: '2024-03-01', 'cs(Host)': 'a,b;c', 'sc-status': status });
    const types = { 'sc-status': 'number' };
    expect(await outcome(top + line(200) + top + line(404), { types })).toEqual(quietly([row(200), row(404)]));
    expect(await outcome(top)).toEqual(quietly([]));
    await expect(outcome(`${top}${line(200)}#Fields: a b c\n${line(1)}`)).rejects.toThrow('line 4: the #Fields');
  });

  test('with unnamed fields has columns for the rows that fill them, however late', async () => {
    const text = `a,b,\n${'1,x,\n'.repeat(250)}2,y,check\n`;
    expect((await outcome(text)).rows.slice(-2)).toEqual([
      { a: '1', b: 'x' },
      { a: '2', b: 'y', _c2: 'check' },
    ]);
    expect((await outcome(text, { types: { _c2: 'string' } })).rows[0]).toEqual({ a: '1', b: 'x', _c2: null });
  });

  test('is not sought below a whole table', async () => {
    const text = `Who,With,Why,,\n${'Ann,Bo,Talks,,\n'.repeat(6)},,,,\nWho,Where,Why,How,Cost\nAnn,Oslo,Talks,Train,82\n`;
    await expect(outcome(text)).rejects.toThrow('more than one table: 7 rows from line 1, and another from line 9');
    expect((await outcome(text, { skipLines: 8 })).rows).toHaveLength(1);
  });
});

describe('the delimiter', () => {
  test.each([
    ['1,Agent/5 (Win; x64; en)\n2,Agent/5 (X11; arm; fr)\n', ['1', 'Agent/5 (Win; x64; en)']],
    ['1\x01Lee, Ann\x01\\N\n2\x01Ray, Bo\x013.5\n', ['1', 'Lee, Ann', '\\N']],
    [
      'h2 200 "GET / HTTP/2" "A (X; y)"\nh2 404 "GET /b HTTP/2" "B (W; z)"\n',
      ['h2', '200', 'GET / HTTP/2', 'A (X; y)'],
    ],
    ['2 eni-1 10.0.0.1 443 OK\n2 eni-1 - - NODATA\n', ['2', 'eni-1', '10.0.0.1', '443', 'OK']],
    ['Ada Lovelace\nBo Ray\n', ['Ada Lovelace']],
    ['1,said 2 "a b"\n2,said 3 "c d"\n', ['1', 'said 2 "a b"']],
  ])('of %j is found', async (text, first) => {
    const { rows, warned } = await outcome(text, ARRAYS);
    expect([rows[0], warned]).toEqual([first, {}]);
  });

  test.each([
    ['1,red|green|blue\n2,a|b|c\n', ['1', 'red|green|blue']],
    ['at 10 of 20 km 6\nat 11 of 20 km 1\n', ['at 10 of 20 km 6']],
    ['a|b|x;1\nc|d|x;2\n', ['a', 'b', 'x;1']],
    ['a|b\nc\nd\n', ['a', 'b']],
    ['a b c\nd e f\ng h i\n', ['a b c']],
  ])('of %j is in doubt', async (text, first) => {
    const { rows, warned } = await outcome(text, ARRAYS);
    expect([rows[0], warned]).toEqual([first, { 'csv delimiter': 1 }]);
  });

  test('is settled by the other parts of a folder', async () => {
    const folder = folderOf({ a: 'w,red\nx,red|blue\ny,green\n', b: 'z,red|green|blue\n', c: 'q,a|b\n', d: '' });
    const { rows, warned } = await outcomeAt(folder, ARRAYS);
    expect([rows.slice(3), warned]).toEqual([
      [
        ['z', 'red|green|blue'],
        ['q', 'a|b'],
      ],
      {},
    ]);
  });

  test('is reported by each part that has no header, so that the driver sees them differ', async () => {
    const { read, warnings } = harness();
    await read('csv', folderOf({ a: 'a,b\n', b: 'a;b\n' }), ARRAYS);
    expect(warnings.map(({ finding }) => finding.id)).toEqual([',', ';']);
  });

  test('is part of the value in a file of one column', async () => {
    expect(await outcome('genres\nWar,Drama\nNoir\nWar,Epic')).toEqual({
      rows: [{ genres: 'War,Drama' }, { genres: 'Noir' }, { genres: 'War,Epic' }],
      warned: { 'csv one column': 2 },
    });
    expect((await outcome('price\n1,5\n2,25\n', { types: { price: 'number' } })).rows).toEqual([
      { price: 1.5 },
      { price: 2.25 },
    ]);
    expect((await outcome(`name\n${'Bo\n'.repeat(300)}Ray, "Bo"\n`)).rows.at(-1)).toEqual({ name: 'Ray, "Bo"' });
    await expect(outcome('price\n1,5\n', { delimiter: ',' })).rejects.toThrow('2 fields');
  });
});

describe('rows that merge or vanish', () => {
  test('a stray quote is said to have taken in rows', async () => {
    const text = 'id\tsize\n1\t"5 inch\n2\tx\n3\t7"\n4\ty\n';
    expect((await outcome(text)).warned).toEqual({ 'csv swallowed rows': 2 });
    expect((await outcome(text, { quote: false })).rows).toHaveLength(4);
    expect((await outcome('id,note\n1,"a, b,\nc"\n')).warned).toEqual({});
  });

  test('rows of only nulls are counted, or kept', async () => {
    const text = 'a|b\n1|x\n|\n\n|\n';
    expect(await outcome(text)).toEqual({ rows: [{ a: '1', b: 'x' }], warned: { 'csv empty rows': 2 } });
    expect((await outcome(text, { emptyRows: 'skip' })).warned).toEqual({});
    expect(await outcome(text, { emptyRows: 'keep', types: { a: 'number' } })).toEqual(
      quietly([
        { a: 1, b: 'x' },
        { a: null, b: '' },
        { a: null, b: '' },
      ]),
    );
    expect(await outcome('1\n\n2\n', { ...ARRAYS, emptyRows: 'keep' })).toEqual(quietly([['1'], [''], ['2']]));
  });

  test('escapes outside quotes are warned of, or named as the cause', async () => {
    const text = '1|a\\|b|x\n2|c|y\n3|d|z\n';
    expect((await outcome(text, ARRAYS)).warned).toEqual({ 'csv escapes': 1 });
    await expect(outcome(text, { header: ['a', 'b', 'c'] })).rejects.toThrow(/escapeUnquoted: true \}\.$/);
    expect((await outcome('dir,n\nC:\\,1\n')).warned).toEqual({});
    expect((await outcome('1\t\\N\ta\\tb\n', { ...ARRAYS, escapeUnquoted: true })).rows).toEqual([
      ['1', '\\N', 'a\tb'],
    ]);
  });

  test("any values come back from Redshift's ESCAPE, with and without ADDQUOTES", async () => {
    const cell = fc.array(fc.constantFrom(...'n|\\"\r\n'), { maxLength: 4 }).map((signs) => signs.join(''));
    const table = fc.array(fc.tuple(fc.constant('id'), cell, cell), { maxLength: 4 });
    const property = fc.asyncProperty(table, fc.boolean(), async (rows, isQuoted) => {
      const spell = (text) =>
        isQuoted ? `"${text.replace(/[|\\\r\n"]/g, '\\$&')}"` : text.replace(/[|\\\r\n]/g, '\\$&');
      const text = rows.map((row) => `${row.map(spell).join('|')}\n`).join('');
      const options = { ...ARRAYS, delimiter: '|', escapeUnquoted: true, quote: isQuoted && '"' };
      expect(await outcome(text, options)).toEqual(quietly(rows));
    });
    await fc.assert(property, { seed: 1, numRuns: 60 });
  });
});

test('a last row of totals is kept, with a warning', async () => {
  const { rows, warned } = await outcome(`id,n\n${'1,1\n'.repeat(40)}Total,40\n`);
  expect([rows.length, warned]).toEqual([41, { 'csv total': 1 }]);
  expect((await outcome('kind,n\nTotal,2\nMen,1\n')).warned).toEqual({});
});

test('a typed column that was added later is null in older files', async () => {
  const folder = folderOf({ a: 'id\n1\n', b: 'id,n\n2,5\n' });
  expect((await outcomeAt(folder, { types: { n: 'number' } })).rows).toEqual([
    { id: '1', n: null },
    { id: '2', n: 5 },
  ]);
  await expect(outcomeAt(folder, { types: { m: 'number' } })).rejects.toThrow('no column "m"');
});
