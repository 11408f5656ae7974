import { rmSync, writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { createStore } from '../../src/storage/routing-store.js';
import { fileOf, folderOf, harness, read, save } from './harness.js';

const linesOf = (text: string) => text.split(/\r\n|\r|\n/).filter((line, i, all) => line !== '' || i < all.length - 1);
const tricky = fc
  .array(fc.constantFrom('a', ' ', '\n', '\r', '\r\n', 'é', '中', '😀', '\u0a0d', '\u0d0a', '\u2028'), {
    maxLength: 14,
  })
  .map((signs) => signs.join(''));

describe('splits', () => {
  test.each(['utf-8', 'utf-16le', 'utf-16be', 'utf-32le'])('every cut of %s gives each line once', async (encoding) => {
    const { plan, rowsOf } = harness();
    const property = fc.asyncProperty(tricky, async (text) => {
      const { splits } = await plan('textFile', fileOf(iconv.encode(`\ufeff${text}`, encoding)), 1);
      const [{ format, slices }] = splits;
      const { file, end } = slices[0];
      for (let cut = 1; cut < end; cut++) {
        const halves = [
          { file, start: 0, end: cut },
          { file, start: cut, end },
        ];
        expect(await rowsOf({ format, slices: halves })).toEqual(linesOf(text));
      }
    });
    await fc.assert(property, { seed: 1, numRuns: 25 });
  });

  test('chunks of any size give the same lines, long ones included', async () => {
    const text = Array.from(
      { length: 400 },
      (_, i) => 'é中'.repeat(i % 97 === 0 ? 9000 : i % 7) + ['\n', '\r\n', '\r'][i % 3],
    ).join('');
    for (const encoding of ['utf-8', 'utf-16be']) {
      const path = fileOf(iconv.encode(`\ufeff${text}`, encoding));
      for (const size of [61, 4099]) {
        const store = createStore();
        const stream = store.stream.bind(store);
        store.stream = async function* (uri, options) {
          for await (const chunk of stream(uri, options)) {
            for (let at = 0; at < chunk.length; at += size) yield chunk.subarray(at, at + size);
          }
        };
        for (const count of [1, 13])
          expect(await harness({ store }).read('textFile', path, count)).toEqual(linesOf(text));
      }
    }
  });

  test('a CRLF across the edge of a chunk is one break', async () => {
    const long = 'x'.repeat(65_535);
    expect(await read('textFile', fileOf(`${long}\r\n${long.slice(1)}\rb`))).toEqual([long, long.slice(1), 'b']);
  });

  test('an empty file has no lines, and a lone break is one empty line', async () => {
    expect(await read('textFile', folderOf({ a: '', b: '\n', c: '\ufeff' }))).toEqual(['']);
  });

  test('a line past the limit is refused by its number', async () => {
    const path = fileOf(`a\nb\n${'x'.repeat(1_100_000)}\nc`);
    await expect(read('textFile', path, { maxRecordMb: 1, minPartitions: 3 })).rejects.toThrow(
      /line 3: .*1 MB.*maxRecordMb/,
    );
    expect(await read('textFile', path, { maxRecordMb: 2 })).toHaveLength(4);
  });
});

describe('encodings', () => {
  const german = 'Name;Ort\nJürgen;Köln – Süd\nJosé;„Straße“ für 5 €\n';
  const chinese = '话说天下大势，分久必合，合久必分。\n我们的数据在这里，这是一个中文的文件，他们都可以看到。\n'.repeat(
    3,
  );
  const japanese = 'これは日本語のテキストです。\n東京の天気は晴れで、明日は雨になるでしょう。表示|ソフト\n'.repeat(3);
  const russian =
    'Все счастливые семьи похожи друг на друга, каждая несчастливая семья несчастлива по-своему.\n' +
    'Мы читаем этот файл по строкам, и каждая строка должна прийти один раз, что бы ни было в ее начале или в конце.\n';

  test.each([
    ['utf-16le', german],
    ['utf-16be', german],
    ['utf-16le', chinese],
    ['utf-16be', japanese],
    ['utf-16le', russian],
  ])('%s needs no mark', async (encoding, text) => {
    expect(await read('textFile', fileOf(iconv.encode(text, encoding)), 3)).toEqual(linesOf(text));
  });

  test.each([
    ['windows-1252', german],
    ['GBK', chinese],
    ['Shift_JIS', japanese],
    ['Shift_JIS', '名前,都市\n山田太郎,東京\n鈴木花子,大阪\n'],
    ['windows-1251', russian],
    ['GBK', 'name\n张伟\n王芳\n李娜\n刘洋\n陈静\n杨磊\n'],
    ['windows-1252', 'sum\n1\u00a0234,5\n'],
    ['windows-1252', 'Nach §§ 3 und 4\n————————\n'],
    ['windows-1252', 'µg/m³\n5\n'],
  ])('%s is detected, with a warning', async (encoding, text) => {
    const { read, warnings } = harness();
    expect(await read('textFile', fileOf(iconv.encode(text, encoding)), 4)).toEqual(linesOf(text));
    expect(new Set(warnings.map(({ key }) => key))).toEqual(new Set([`encoding ${encoding}`]));
  });

  test.each([
    ['windows-1250', 'miasto\nŁódź\nBiałystok\nWałbrzych\n'],
    ['windows-1250', 'město\nTřebíč\nDěčín\n'],
    ['windows-1254', 'şehir\nMuğla\nDiyarbakır\n'],
    ['macintosh', 'name\nJosé\nMüller\n'],
    ['cp850', 'name\nJosé\nMüller\n'],
    ['gbk', 'name\n张三\n'],
    ['gbk', 'city\n北京\n'],
    ['shift_jis', 'name\n鈴木\n'],
    ['windows-1250', 'miasto\nGdańsk\nPoznań\n'],
    ['windows-1250', 'ime\nKovačić\n'],
    ['windows-1251', 'Анна\nИван\nАнна\nИван\nОМСК\nТУЛА\nСОЧИ\n'],
    ['koi8-r', 'name\nИван\n'],
  ])('too little %s is an error, not a guess', async (encoding, text) => {
    const path = fileOf(iconv.encode(text, encoding));
    await expect(read('textFile', path)).rejects.toThrow(
      /input, line \d: the byte 0x.. at offset \d+ .*encoding option/,
    );
    expect(await read('textFile', path, { encoding })).toEqual(linesOf(text));
  });

  test('a legacy byte far into the file is found by any partition', async () => {
    const text = `${'plain\n'.repeat(30_000)}Zürich\n`;
    for (const count of [1, 5]) {
      expect((await read('textFile', fileOf(iconv.encode(text, 'latin1')), count)).at(-1)).toBe('Zürich');
    }
  });

  test('a damaged byte in UTF-8 is an error unless it may be replaced', async () => {
    const path = fileOf(Buffer.concat([Buffer.from('é\ufffd\nab'), Buffer.of(0xe9), Buffer.from('c\n')]));
    await expect(read('textFile', path)).rejects.toThrow(/line 2: the byte 0xe9 at offset 8 is not valid UTF-8/);
    expect(await read('textFile', path, { invalidBytes: 'replace' })).toEqual(['é\ufffd', 'ab\ufffdc']);
  });

  test('a file that changes encoding midway is an error', async () => {
    const legacy = iconv.encode('Köln und Zürich\n'.repeat(9000), 'latin1');
    for (const parts of [
      [legacy, Buffer.from('Köln\n')],
      [Buffer.from('Köln\n'.repeat(20_000)), legacy],
    ]) {
      for (const count of [1, 4])
        await expect(read('textFile', fileOf(Buffer.concat(parts)), count)).rejects.toThrow(/encoding/);
    }
  });

  test('an unknown encoding and a binary file are named', async () => {
    await expect(read('textFile', fileOf('a'), { encoding: 'base64' })).rejects.toThrow(
      /"base64", which is no encoding/,
    );
    await expect(read('csv', fileOf('PK\x03\x04rest'))).rejects.toThrow(/Excel workbook/);
  });
});

describe('gzip', () => {
  const text = Array.from({ length: 40_000 }, (_, i) => `line ${i}\n`).join('');

  test.each(['a.gz', 'A.TXT.GZ', 'no-extension'])('%s with several members reads whole', async (name) => {
    const members = Buffer.concat([gzipSync(text.slice(0, 100_003)), gzipSync(''), gzipSync(text.slice(100_003))]);
    expect((await read('textFile', fileOf(members, name), 5)).join('\n')).toBe(text.trimEnd());
  });

  test('a file that is cut or damaged is an error', async () => {
    const whole = gzipSync(text);
    for (const length of [1, 5, 1000, whole.length - 1]) {
      await expect(read('textFile', fileOf(whole.subarray(0, length), 'a.gz'))).rejects.toThrow(/a\.gz is cut short/);
    }
    whole[whole.length - 6] ^= 1;
    await expect(read('textFile', fileOf(whole, 'a.gz'))).rejects.toThrow(/a\.gz is damaged/);
  });

  test('a cut or damaged second member is an error too', async () => {
    const [first, second] = [gzipSync('a\n'), gzipSync('b\n')];
    for (const rest of [
      second.subarray(0, 1),
      second.subarray(0, 12),
      Buffer.from('plain text\n'),
      Buffer.concat([Buffer.alloc(4), second]),
    ]) {
      await expect(read('textFile', fileOf(Buffer.concat([first, rest]), 'a.gz'))).rejects.toThrow(/cut short|damaged/);
    }
    expect(await read('textFile', fileOf(Buffer.concat([first, Buffer.alloc(512)]), 'a.gz'))).toEqual(['a']);
  });

  test('whole files are unpacked, unless bytes are wanted as stored', async () => {
    const packed = gzipSync('\ufeffa\r\nb');
    const path = fileOf(packed, 'a.gz');
    expect(await read('wholeTextFiles', path)).toEqual([[path, 'a\r\nb']]);
    expect(await read('binaryFiles', path)).toEqual([[path, Buffer.from('\ufeffa\r\nb')]]);
    expect(await read('binaryFiles', path, { decompress: false })).toEqual([[path, packed]]);
  });
});

describe('a file that changes after planning', () => {
  test('is an error, and so is one that is gone', async () => {
    const { plan, rowsOf } = harness();
    const path = fileOf('a\nb\n');
    const { splits, identity } = await plan('textFile', path);
    writeFileSync(path, 'c\nd\ne\n');
    await expect(rowsOf(splits[0])).rejects.toThrow(/input changed after/);
    expect((await plan('textFile', path)).identity).not.toBe(identity);
    rmSync(path);
    await expect(rowsOf(splits[0])).rejects.toThrow(/input was deleted after/);
  });

  test('is an error even in the middle of a read', async () => {
    const { plan, batchesOf } = harness();
    const path = fileOf('old\n'.repeat(100_000));
    const reading = async () => {
      let batches = 0;
      for await (const _ of batchesOf((await plan('textFile', path, 1)).splits[0])) {
        if (++batches === 3) writeFileSync(path, 'new\n'.repeat(100_000));
      }
    };
    await expect(reading()).rejects.toThrow(/changed after/);
  });
});

describe('saving text', () => {
  test('lines come back as they went', async () => {
    const line = fc.string({ unit: 'binary' }).filter((text) => !/[\r\n\0]|^\ufeff/.test(text));
    const property = fc.asyncProperty(
      fc.array(fc.array(line), { maxLength: 3 }),
      fc.constantFrom('gzip', 'none'),
      async (parts, compression) => {
        expect(await read('textFile', await save('text', parts, { compression }))).toEqual(parts.flat());
      },
    );
    await fc.assert(property, { seed: 2, numRuns: 30 });
  });

  test('other rows are spelled so that nothing is lost', async () => {
    const rows = [1n, null, ['a', 1, null], ['a', [1, 2]], { a: 1 }, new Date(0), new URL('s3://b/k')];
    expect(await read('textFile', await save('text', [rows]))).toEqual([
      '1',
      'null',
      'a,1,null',
      '["a",[1,2]]',
      '{"a":1}',
      '1970-01-01T00:00:00.000Z',
      's3://b/k',
    ]);
    await expect(save('text', [['a\ud800']])).rejects.toThrow(/surrogate/);
    await expect(save('text', [[new Map()]])).rejects.toThrow(/a Map/);
  });
});
