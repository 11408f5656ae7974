import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { fileOf, folderOf, harness, read } from './harness.js';

const csv = (text: string | Buffer, options?) => read('csv', fileOf(text), options);
const people = [
  { name: 'Ada', age: '36' },
  { name: 'Bo', age: '7' },
];

describe('layouts', () => {
  test.each([
    ['semicolons', 'name;age\nAda;36\nBo;7'],
    ['tabs', 'name\tage\r\nAda\t36\r\nBo\t7\r\n'],
    ['bars and CR', 'name|age\rAda|36\rBo|7\r'],
    ['a sep= line', '\ufeffsep=:\nname:age\nAda:36\nBo:7\n'],
    ['a title', 'Staff, by age\n\nname;age\nAda;36\nBo;7\n'],
    ['a title as wide as the table', 'Staff,\nname,age\nAda,36\nBo,7\n'],
    ['more titles than rows', 'One\nTwo\nThree\nFour\nname,age\nAda,36\nBo,7\n'],
    ['comments', '# "made, today\n#\nname,age\nAda,36\n# checked\nBo,7\n'],
    ['a comment as wide as the table', '# made, today\nname,age\nAda,36\nBo,7\n'],
    ['empty rows', '\n,\nname,age\n\nAda,36\n , \nBo,7\n,\n,\n\n'],
    ['a trailing delimiter', 'name,age,\nAda,36,\nBo,7,\n'],
    ['a trailing delimiter in the rows alone', 'name,age\nAda,36,\nBo,7,\n'],
    ['a trailing delimiter in the header alone', 'name,age,\nAda,36\nBo,7\n'],
    ['spaces around names', ' name , "age" \nAda,36\nBo,7\n'],
    ['a space after every delimiter', 'name, age\nAda, 36\n"Bo", "7"\n'],
    ['no space before a quote', 'name, age\nAda,"36"\nBo, 7\n'],
    ['a comment with no space', '#made by me,v2\nname,age\nAda,36\nBo,7\n'],
    ['a comment shaped like a record', '#Source,ONS\nname,age\nAda,36\nBo,7\n'],
    ['several such comments and a blank line', '#Station,Oslo\n#Height,12\n\nname,age\nAda,36\nBo,7\n'],
    ['a padded comment', '# made today,\nname,age\nAda,36\nBo,7\n'],
    ['a closing Ctrl-Z', 'name,age\r\nAda,36\r\nBo,7\r\n\x1a'],
    ['two byte-order marks', '\ufeff\ufeff"name",age\nAda,36\nBo,7\n'],
    ['quotes everywhere', '"name","age"\n"Ada","36"\n"Bo","7"'],
  ])('%s', async (_, text) => {
    for (const count of [1, 9]) expect(await csv(text, count)).toEqual(people);
  });

  test('a skipped title is not passed over in silence', async () => {
    const { read, warnings } = harness();
    await read('csv', fileOf('Staff\n\nname,age\nAda,36\n'));
    expect(warnings.map(({ text }) => text)).toEqual([expect.stringMatching(/line 3.*skipLines: 2/)]);
  });

  test.each([
    ['a;b\n1,5;2,5\n3,5;4,5', { a: '1,5', b: '2,5' }],
    ['name;price, EUR\nx;1,5', { name: 'x', 'price, EUR': '1,5' }],
    ['id,tags\n1,a;b;c\n2,d;e;f', { id: '1', tags: 'a;b;c' }],
    ['a,"b;c"\nd,"e;f"', { a: 'd', 'b;c': 'e;f' }],
    ['only\n"a,b"\nc', { only: 'a,b' }],
    ['only\na|b\nc\nd', { only: 'a|b' }],
    ['#,name\n1,Ada', { '#': '1', name: 'Ada' }],
    ['# of votes,party\n12,A', { '# of votes': '12', party: 'A' }],
    [',name\n0,Ada', { _c0: '0', name: 'Ada' }],
    ['a,,\n1,2,3', { a: '1', _c1: '2', _c2: '3' }],
    ['a,a,a_2,,a\n1,2,3,4,5', { a: '1', a_3: '2', a_2: '3', _c3: '4', a_4: '5' }],
    ['Title\nland,2019,2020\nA,1,2\nB,3,4', { land: 'A', 2019: '1', 2020: '2' }],
    ['Cases,,\nland,2024-01,2024-02\nA,1,2', { land: 'A', '2024-01': '1', '2024-02': '2' }],
    ['Cases,\n2019,2020\n1,2', { 2019: '1', 2020: '2' }],
    ['Staff list,\nname,city\nAda,London\nBo,Oslo', { name: 'Ada', city: 'London' }],
    ['IBAN:;DE1;\n\nFrom:;1.1.24;\nTo:;2.1.24;\n\nday;to;sum;\n1.1.24;x;-8;', { day: '1.1.24', to: 'x', sum: '-8' }],
    ['Account:,12,\n,,\nday,to,sum\n1.1.24,x,-8', { day: '1.1.24', to: 'x', sum: '-8' }],
    ['name,age,,\nAda,NA,x,y\nBo,7,z,w', { name: 'Ada', age: 'NA', _c2: 'x', _c3: 'y' }],
    ['#,name\n#1,Ada\n#2,Bo\n3,Cy', { '#': '#1', name: 'Ada' }],
    ['#tag,n\n#fun,1\n#sun,2', { '#tag': '#fun', n: '1' }],
    ['No.,1,2,3\nland,a,b,c\nA,4,5,6', { land: 'A', a: '4', b: '5', c: '6' }],
    ['size,note\n5" disk, "a, b" \n', { size: '5" disk', note: 'a, b' }],
    ['a,b\n x, y \n', { a: ' x', b: ' y ' }],
    ['a,b\n"",""\n', { a: '', b: '' }],
  ])('%j', async (text, first) => {
    expect((await csv(text))[0]).toEqual(first);
  });

  test('what the file cannot settle names the option that does', async () => {
    await expect(csv('a,b;c\nd,e;f\n')).rejects.toThrow(/"," or ";".*delimiter option/);
    await expect(csv('# name,city\nAda,London\nBo,Oslo\n')).rejects.toThrow(/comment or the header.*skipLines: 1/);
  });

  test.each([
    ['Report,,\nname,city,land\nAda,London,UK\nBo,Oslo,NO', 1],
    ['Rates by age,,\nland,0,5\nA,1,2\nB,3,4', 1],
    [',Men,,Women,\nland,n,%,n,%\nA,1,2,3,4\nB,1,2,3,4', 1],
    ['Station,Oslo\nUnit,mm\n\nday,rain\n2024-01-02,1\n2024-01-03,2', 3],
    ['Prices\n\nprice\n1\n2', 2],
  ])('%j has two likely headers', async (text, skipLines) => {
    await expect(csv(text)).rejects.toThrow(`Pass { skipLines: 0 } or { skipLines: ${skipLines} }`);
    expect(await csv(text, { skipLines })).toHaveLength(2);
  });

  test('the first of a column of names with commas is not made its header', async () => {
    expect((await csv('full name\nSmith, John\nDoe, Jane\nRoe, Al'))[0]).toEqual({ 'full name': 'Smith, John' });
  });

  test.each([
    ['Sales by land, year\nland,n\nA,1\nB,2', ['csv header']],
    ['a,b\n1,2\na,b\n3,4', ['csv repeated header']],
    ['a,b\nx,NA\n\ny,1\nz,2', []],
    ['#Source,ONS\nname,age\nAda,36\nBo,7\nCy,8', ['csv titles']],
    ['name,age\nAda,36\nBo,7\n,\nSource: payroll,\n', ['csv empty rows', 'csv note']],
    ['name,age\nAda,36\nBo,\n\nCy,7\n', []],
  ])('%j keeps its rows, with the warnings %j', async (text, keys) => {
    const { read, warnings } = harness();
    expect(await read('csv', fileOf(text))).toHaveLength(3);
    expect(warnings.map(({ key }) => key)).toEqual(keys);
  });

  test.each([
    ['#,n\n#A1,1\n#A2,2\nB3,3', '#'],
    ['#,n\n#A1,1\n#A2,NA\nB3,3', '#'],
    ['#,n\n#A1,1\n#A2,\nTotal,1', '#'],
    ['#,n\n#A1,2019\n#A2,2020\nB3,2021', '#'],
    ['# channel,n\n#general,1\n#random,2\n#dev,3', '# channel'],
    ['## made today\n#id,n\n#a,1\n#b,2\nc,3', '#id'],
    ['#date,2024-01-02\n#id,n\na,1\nb,2\nc,3', '#id'],
  ])('%j keeps the records that start with #', async (text, name) => {
    for (const count of [1, 9]) expect((await csv(text, count)).map(Object.keys)).toEqual(Array(3).fill([name, 'n']));
  });

  test('# lines of text that could each be the header are an error', async () => {
    const text = '#tag,kind\n#fun,a\n#sun,b\nrain,c';
    await expect(csv(text)).rejects.toThrow(/lines 1 to 3 .*skipLines: 0/);
    expect(await csv(text, { skipLines: 0 })).toHaveLength(3);
  });

  test("R's row names are named as a cause", async () => {
    const text = 'x,y\nr1,1,2\nr2,3,4\n';
    await expect(csv(text)).rejects.toThrow(/skipLines: 1, header:/);
    expect((await csv(text, { skipLines: 1, header: ['row', 'x', 'y'] }))[1]).toEqual({ row: 'r2', x: '3', y: '4' });
  });

  test('options override', async () => {
    expect(await csv('a,b\nname::age\nAda::36\nBo::7', { skipLines: 1, delimiter: '::' })).toEqual(people);
    expect(await csv('Ada,36\n%x\nBo,7', { header: ['name', 'age'], comment: '%' })).toEqual(people);
    expect(await csv("name,age\n'Ada', 36 \nBo ,'7'", { quote: "'", trim: true })).toEqual(people);
    expect(await csv('a,b\n1\n2,3,4', { header: false, types: { 1: 'string' } })).toEqual([
      ['a', 'b'],
      ['1'],
      ['2', '3', '4'],
    ]);
    expect(await csv('a\n"x\\"y\\\\ \\n"', { escape: '\\' })).toEqual([{ a: 'x"y\\ \\n' }]);
    expect(await csv('a,b\n"x,y', { quote: false })).toEqual([{ a: '"x', b: 'y' }]);
  });

  test('each file has its own header, and an empty one has no rows', async () => {
    const files = {
      'a.csv': 'name,age\nAda,36',
      'b.CSV.GZ': gzipSync('age;name\n7;Bo'),
      c: '',
      d: 'name,age\n',
      e: '\n\n',
    };
    expect(await read('csv', folderOf(files), { types: { age: 'string' } })).toEqual(people);
  });

  test('names are only names', async () => {
    const [row] = await csv('__proto__,constructor,"`]: x}\\"\n1,2,3', { types: JSON.parse('{"__proto__":"number"}') });
    expect(Object.entries(row)).toEqual([
      ['__proto__', 1],
      ['constructor', '2'],
      ['`]: x}\\', '3'],
    ]);
    expect(Object.getPrototypeOf(row)).toBe(Object.prototype);
  });

  test('second bytes that look like delimiters are not', async () => {
    const text = 'a|b\n亅"|"丂\n"\n';
    expect(iconv.encode('亅', 'gbk').at(-1)).toBe('|'.charCodeAt(0));
    expect(await csv(iconv.encode(text, 'gbk'), { encoding: 'gbk', minPartitions: 9 })).toEqual([
      { a: '亅"', b: '丂\n' },
    ]);
  });

  test('a header longer than the first sample is read whole', async () => {
    const names = Array.from({ length: 12_000 }, (_, i) => `column ${i}`);
    const rows = await csv(`${names}\n${names.map((_, i) => i)}\n`, 3);
    expect(rows.map((row) => [Object.keys(row).length, row['column 11999']])).toEqual([[12_000, '11999']]);
  });
});

describe('splits', () => {
  const cell = fc
    .array(fc.constantFrom('x', ',', '"', '\n', '\r\n', '\n1,2\n', '","', 'é', ' '), { maxLength: 4 })
    .map((s) => s.join(''));

  test.each(['utf-8', 'utf-16le'])('every cut of %s gives the same rows', async (encoding) => {
    const property = fc.asyncProperty(
      fc.array(fc.record({ a: cell, b: cell }, { noNullPrototype: true }), { maxLength: 4 }),
      async (rows) => {
        const spell = (text: string) => `"${text.replaceAll('"', '""')}"`;
        const bytes = iconv.encode(
          `\ufeffa,b\n${rows.map(({ a, b }) => `${spell(a)},${spell(b)}`).join('\r\n')}`,
          encoding,
        );
        const path = fileOf(bytes);
        for (const count of [1, 2, 3, 7, bytes.length]) expect(await read('csv', path, count)).toEqual(rows);
      },
    );
    await fc.assert(property, { seed: 4, numRuns: 20 });
  });

  test('a quoted field that looks like megabytes of records is one field', async () => {
    const inner = '1,2\n'.repeat(1_500_000);
    const { read, probes } = harness();
    const rows = await read('csv', fileOf(`a,b\n${'0,0\n'.repeat(5)}x,"${inner}"\ny,z\n`), 7);
    expect(rows.slice(5).map(({ a, b }) => [a, b.length])).toEqual([
      ['x', inner.length],
      ['y', 1],
    ]);
    expect(probes).toHaveLength(6);
  });

  test('any text gives rows or an InputError, the same at any partition count', async () => {
    const text = fc.array(fc.constantFrom('a', '1', ',', ',', ';', '"', '"', '\\', ' ', '#', '\n', '\n', '\r'), {
      maxLength: 30,
      size: 'max',
    });
    const options = fc.constantFrom(
      {},
      { header: false },
      { escape: '\\' },
      { comment: '#' },
      { delimiter: ',,' },
      { onBadRecord: 'skip' },
    );
    const property = fc.asyncProperty(text, options, async (signs, given) => {
      const path = fileOf(signs.join(''));
      const outcome = (minPartitions: number) =>
        read('csv', path, { ...given, minPartitions }).catch((error) => {
          expect(error.name, error.stack).toBe('InputError');
          return error.message;
        });
      expect(await outcome(11)).toEqual(await outcome(1));
    });
    await fc.assert(property, { seed: 5, numRuns: Number(process.env.FUZZ_RUNS ?? 200) });
  });
});

describe('malformed records', () => {
  const good = '"multi\r\nline",1\n'.repeat(6000);

  test.each([
    ['x,1,2', /3 fields, but the header has 2/],
    ['x', /1 field, but the header has 2.*shortRows/],
    ['"x"y,1', /after its closing quote/],
    ['x,one', /"one" in the column "n" is not a number/],
  ])('%j is found by its line', async (bad, cause) => {
    const path = fileOf(`Title\ntext,n\n${good}${bad}\nlast,2\n`);
    for (const minPartitions of [1, 7]) {
      const options = { minPartitions, types: { n: 'number' } };
      const error = await read('csv', path, options).catch((thrown) => thrown);
      expect(error.message).toContain(`${path}, line 12003: `);
      expect(error.message).toMatch(cause);
      const skipping = harness();
      expect(await skipping.read('csv', path, { ...options, onBadRecord: 'skip' })).toHaveLength(6001);
      expect(skipping.warnings.filter(({ count }) => count)).toMatchObject([
        { count: 1, text: expect.stringContaining('line 12003') },
      ]);
    }
  });

  test('short rows can be padded', async () => {
    expect(await csv('a,b,c\n1\n', { shortRows: 'pad', types: { c: 'number' } })).toEqual([{ a: '1', b: '', c: null }]);
  });

  test('an unclosed quote never swallows the rest of the file', async () => {
    await expect(csv('a,b\n1,2\n3,"x\n4,5\n', { onBadRecord: 'skip' })).rejects.toThrow(
      /line 3: a quote is never closed/,
    );
    expect(await csv('a,b\n1,2\n3,"x\n', { onBadRecord: 'skip' })).toEqual([{ a: '1', b: '2' }]);
    for (const minPartitions of [1, 14]) {
      expect(await csv('a,b\n1,2\n3,"x\n\n\n', { onBadRecord: 'skip', minPartitions })).toEqual([{ a: '1', b: '2' }]);
    }
    const long = `a,b\n1,"x\n${'4,5\n'.repeat(400_000)}`;
    await expect(csv(long, { maxRecordMb: 1, minPartitions: 3 })).rejects.toThrow(
      /line 2: the record is longer than 1 MB/,
    );
  });
});

describe('types', () => {
  const column = async (type: string, cells: string[], options = {}) => {
    const rows = await csv(`id;v\n${cells.map((cell) => `0;${cell}`).join('\n')}`, { types: { v: type }, ...options });
    return rows.map(({ v }) => v);
  };

  test('numbers', async () => {
    expect(await column('number', ['1,5', '1.234', '-1.234.567,89', '1 234,5', '', ' 7 '])).toEqual([
      1.5,
      1234,
      -1234567.89,
      1234.5,
      null,
      7,
    ]);
    expect(await column('number', ['1.5', '1,234', '12,34,567.8', "1'000", '−.5', '+1E3', '-inf', 'NaN'])).toEqual([
      1.5,
      1234,
      1234567.8,
      1000,
      -0.5,
      1000,
      -Infinity,
      Number.NaN,
    ]);
    expect(await column('number', ['1.234', 'NA'], { decimal: ',', nullValues: ['NA'] })).toEqual([1234, null]);
    expect(await csv('v,w\n1.234,x', { types: { v: 'number' } })).toEqual([{ v: 1.234, w: 'x' }]);
    expect(await column('bigint', ['9007199254740993', '1.000.000'])).toEqual([9007199254740993n, 1000000n]);
    for (const cell of ['0x10', '1,2,3', '12%', '1e', '-', '.', '1 2']) {
      await expect(column('number', [cell])).rejects.toThrow(/is not a number/);
    }
  });

  test('money', async () => {
    const amounts = ['$1,234.50', '-$5', '$-5', '5 €', '(12.50)', '($7)', '$(7)', '12.50-', '１２．５'];
    expect(await column('number', amounts)).toEqual([1234.5, -5, -5, 5, -12.5, -7, -7, -12.5, 12.5]);
    for (const cell of ['(7)', '65-', '12,-', '$', '-$-5', '(-1.50)', '5 € 50']) {
      await expect(column('number', [cell])).rejects.toThrow(/is not a number/);
    }
  });

  test('a decimal comma in another column puts a point in doubt', async () => {
    await expect(csv('v\tw\n1.234\t1,5', { types: { v: 'number' } })).rejects.toThrow(/1\.234 or 1234.*decimal/);
  });

  test('a decimal point in another column does not make thousands of a comma between semicolons', async () => {
    const types = { lat: 'number', kg: 'number' };
    await expect(csv('lat;kg\n50.73;1,250', { types })).rejects.toThrow(/1250 or 1\.250.*decimal/);
    expect(await csv('lat,kg\n50.73,"1,250"', { types })).toEqual([{ lat: 50.73, kg: 1250 }]);
  });

  test('a whole number is not rounded for having zeros after its point', async () => {
    await expect(column('number', ['9007199254740993.00'])).rejects.toThrow(/more digits than a number/);
    expect(await column('number', ['9007199254740992.00'])).toEqual([2 ** 53]);
  });

  test('dates', async () => {
    const spellings = [
      '2024-03-25',
      '2024/3/25',
      '20240325',
      '25.03.2024',
      '3/25/2024',
      '3/25/24',
      '25 Mar 2024',
      '25-MAR-24',
      'Monday, March 25th, 2024',
      '2024年3月25日',
      '2024. 3. 25.',
      '2024-Mar-25',
    ];
    expect(await column('date', spellings)).toEqual(spellings.map(() => new Date('2024-03-25')));
    const times = [
      '2024-03-25T13:05:00Z',
      '2024-03-25 13:05',
      '3/25/2024 1:05 PM',
      '20240325T130500Z',
      '25MAR2024:13:05:00',
      '25/Mar/2024:14:05:00 +0100',
      '2024-03-25 13:05:00 +0000 UTC',
      'Mon Mar 25 2024 14:05:00 GMT+0100 (Central European Time)',
      '2024-03-25T15:05:00.000+02:00',
      'Mon, 25 Mar 2024 13:05:00 GMT',
    ];
    expect(await column('date', times)).toEqual(times.map(() => new Date('2024-03-25T13:05Z')));
    expect(await column('date', ['01/02/2024'], { dateOrder: 'dmy' })).toEqual([new Date('2024-02-01')]);
    expect(await column('date', ['01/02/2024'], { dateOrder: 'mdy' })).toEqual([new Date('2024-01-02')]);
    for (const cell of ['2023-02-29', '31/31/2024', '2024-01-01 25:00', 'soon']) {
      await expect(column('date', [cell])).rejects.toThrow(/is not a date/);
    }
  });

  test('booleans, and columns that are not there', async () => {
    expect(await column('boolean', ['TRUE', 'no', '1', ''])).toEqual([true, false, true, null]);
    await expect(csv('a,b\n1,2', { types: { c: 'number' } })).rejects.toThrow(/no column "c".*"a", "b"/);
  });

  test('what could be two values is an error, even when bad records are skipped', async () => {
    const skip = { onBadRecord: 'skip' };
    await expect(column('date', ['01/02/2024'], skip)).rejects.toThrow(/line 2: .*dateOrder: 'dmy' } for 2024-02-01/);
    await expect(column('number', ['1.234'], skip)).rejects.toThrow(/1\.234 or 1234.*decimal/);
    await expect(csv('v,w\n"1,234",x', { types: { v: 'number' } })).rejects.toThrow(/1234 or 1\.234/);
    await expect(column('number', ['9007199254740993'], skip)).rejects.toThrow(/'bigint'/);
  });
});
