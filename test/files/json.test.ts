import fc from 'fast-check';
import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { JsonFault, JsonScanner } from '../../src/formats/json/json-scanner.js';
import { fileOf, folderOf, harness, read } from './harness.js';

const json = (text: string | Buffer, options?) => read('json', fileOf(text), options);
const rows = [{ id: 1, tags: ['}{', '\\"]'] }, { id: 2 }];
const [first, second] = rows.map((row) => JSON.stringify(row));

describe('json', () => {
  test.each([
    ['an array', JSON.stringify(rows)],
    ['an indented array', `\ufeff${JSON.stringify(rows, null, '\t').replaceAll('\n', '\r\n')}\r\n`],
    ['documents end to end', first + second],
    ['indented documents', rows.map((row) => JSON.stringify(row, null, 2)).join('\n')],
    ['documents with a comma after each', `${first},\n${second},\n`],
    ['arrays end to end', `[${first}][][${second}]`],
    ['a text sequence', `\x1e${first}\n\x1e${second}\n`],
    ['UTF-16', iconv.encode(JSON.stringify(rows), 'utf-16be', { addBOM: true })],
  ])('reads %s', async (_, text) => {
    expect(await json(text, 3)).toEqual(rows);
  });

  test('keeps long integers, characters that straddle chunks, and the columns of folders', async () => {
    const text = '😀é中'.repeat(30_000);
    const content = `[9007199254740993, {"text":"${text}"}]`;
    for (const bytes of [content, iconv.encode(`\ufeff ${content}`, 'utf-16le')])
      expect(await read('json', folderOf({ 'day=3/a': bytes }))).toEqual([9007199254740993n, { text, day: 3 }]);
  });

  test('records names the inner array', async () => {
    const wrapped = `{"n":[{"Records":[0]}],"Rec\\u006frds":[${first}],"z":"]"}{"Records":null}[{"Records":[${second}]}]`;
    expect(await json(wrapped, { records: 'Records' })).toEqual(rows);
    expect(await json(`{"a":{"b.c":[${first},${second}]}}`, { records: ['a', 'b.c'] })).toEqual(rows);
    await expect(json('\n{"records":[]}', { records: 'Records' })).rejects.toThrow(
      /line 2: .* no "Records".* has "records"/,
    );
    await expect(json('// note\n{}', { records: 'Records' })).rejects.toThrow('not valid JSON');
    await expect(json('{"Records":{}}', { records: 'Records' })).rejects.toThrow('is not an array');
  });

  test.each([
    ['[\n{"a":1},\n{"a":', /line 3: .*never ends/],
    ['[1,\r\n2', /line 2: .*cut short/],
    ['[1,\n2,]', /line 2: .*a value should come next/],
    ['[{"a":1}\n{"a":2}]', /line 2: .*a comma or \]/],
    ['id,name\n1,a\n', /line 1: "id" is not valid JSON/],
    ['{"a":"x}\n{"a":"y"}\n{"a":"z}\n', /line 1: .*not valid JSON/],
  ])('%j is refused, even under onBadRecord', async (text, message) => {
    await expect(json(text, { onBadRecord: 'skip' })).rejects.toThrow(message);
  });

  test('a bad record whose end is clear can be skipped', async () => {
    const { read, warnings } = harness();
    const path = fileOf(`[${first},\n{"id":NaN},${second}]`);
    await expect(read('json', path)).rejects.toThrow('line 2');
    expect(await read('json', path, { onBadRecord: 'skip' })).toEqual(rows);
    expect(warnings).toEqual([{ key: 'bad records', text: expect.stringContaining('line 2') }]);
  });

  test('the limit is on one record, not on what wraps the records', async () => {
    const path = fileOf(JSON.stringify({ Records: Array(20).fill('x'.repeat(60_000)) }));
    await expect(read('json', path, { maxRecordMb: 1 })).rejects.toThrow(/longer than 1 MB.*records option/);
    expect(await read('json', path, { maxRecordMb: 1, records: 'Records' })).toHaveLength(20);
  });

  function scan(text: string, size: number, keys: string[] = []) {
    const onBad = (line, cause) => {
      throw new JsonFault(line, cause);
    };
    const scanner = new JsonScanner({ keys, maxLength: 1000, onBad });
    const found = [];
    try {
      for (let at = 0; at < text.length; at += size) found.push(...scanner.feed(text.slice(at, at + size)));
      return [...found, ...scanner.end()];
    } catch (error) {
      if (error instanceof JsonFault) return `line ${error.line}`;
      throw error;
    }
  }

  test('any array gives what JSON.parse does, in pieces of any size', () => {
    const values = fc.array(fc.jsonValue({ maxDepth: 2 }).filter((value) => !/\d{16}/.test(JSON.stringify(value))));
    const property = fc.property(values, fc.integer({ min: 1, max: 9 }), fc.nat(2), (items, size, indent) => {
      const text = JSON.stringify(items, null, indent);
      expect(scan(text, size)).toEqual(JSON.parse(text));
      expect(scan(`{"x":${text},"k":${text}}`, size, ['k'])).toEqual(JSON.parse(text));
    });
    fc.assert(property, { seed: 1, numRuns: 100 });
  });

  test('any text gives rows or a fault, the same in pieces of any size', () => {
    const signs = fc.constantFrom(...'[]{},:"\\1 ', '\n', '\r\n', '"k"', '"k":', '{"k":[', ']}', 'null');
    const property = fc.property(fc.array(signs, { maxLength: 12 }), fc.constantFrom([], ['k']), (parts, keys) => {
      const text = parts.join('');
      expect(scan(text, 1, keys)).toEqual(scan(text, 99, keys));
    });
    fc.assert(property, { seed: 1, numRuns: 2000 });
  });
});

describe('jsonLines', () => {
  test.each([
    first + second,
    `${first}\n${first}${second}\n`,
    JSON.stringify(rows, null, 2),
    JSON.stringify({ Records: rows }, null, 2),
    `[${first},\n${second}]`,
  ])('points to json for %j, from any slice', async (text) => {
    const { plan, rowsOf } = harness();
    const outcomes = await Promise.allSettled((await plan('jsonLines', fileOf(text), 4)).splits.map(rowsOf));
    const messages = outcomes.flatMap(({ reason }) => reason?.message ?? []);
    expect(messages).not.toEqual([]);
    for (const message of messages) expect(message).toMatch(/sc\.json\(\)\.$/);
  });

  test('still advises skipping a line that is cut', async () => {
    await expect(read('jsonLines', fileOf(`{"id":1,\n${second}\n`))).rejects.toThrow('onBadRecord');
  });
});

describe('textFile', () => {
  test.each(['utf-8', 'utf-16le'])('every cut of %s gives each marked record once', async (encoding) => {
    const texts = fc.array(fc.constantFrom('a', '|', '|', '\n', '簀', 'é'), { maxLength: 14 });
    const markers = fc.constantFrom('|', '||', '|a|', '\n\n', 'é');
    const property = fc.asyncProperty(texts, markers, fc.nat(2), async (signs, lineSep, skipLines) => {
      const records = signs.join('').split(lineSep);
      if (records.at(-1) === '') records.pop();
      const bytes = iconv.encode(`\ufeff${signs.join('')}`, encoding);
      const path = fileOf(bytes);
      for (const minPartitions of [1, 3, bytes.length])
        expect(await read('textFile', path, { lineSep, skipLines, minPartitions })).toEqual(records.slice(skipLines));
    });
    await fc.assert(property, { seed: 1, numRuns: 25 });
  });

  test('a marker is not found in the second byte of a legacy character', async () => {
    const path = fileOf(iconv.encode('亅亅|丂|', 'gbk'));
    expect(await read('textFile', path, { lineSep: '|', encoding: 'gbk', minPartitions: 8 })).toEqual(['亅亅', '丂']);
  });

  test('records span chunks, up to the limit', async () => {
    const records = ['a'.repeat(65_535), 'b'.repeat(200_000), 'c'];
    const path = fileOf(records.join('<->'));
    for (const minPartitions of [1, 5])
      expect(await read('textFile', path, { lineSep: '<->', minPartitions })).toEqual(records);
    const unmarked = fileOf('x'.repeat(2 ** 20 + 99));
    await expect(read('textFile', unmarked, { lineSep: '<->', maxRecordMb: 1 })).rejects.toThrow('Check the lineSep');
  });

  test('skipLines counts in each file', async () => {
    const folder = folderOf({ a: 'h\r\nh\r\n1\r\n2', b: 'h', c: 'h\nh\n3\n' });
    for (const minPartitions of [1, 30])
      expect(await read('textFile', folder, { skipLines: 2, minPartitions })).toEqual(['1', '2', '3']);
  });
});
