import { readdirSync } from 'node:fs';
import { deflateSync, gzipSync } from 'node:zlib';
import { Zstd } from '@hpcc-js/wasm-zstd';
import { describe, expect, test } from 'vitest';
import { fileOf, folderOf, harness, read, save } from './harness.js';

const encoder = await Zstd.load();
const zstd = (text: string) => Buffer.from(encoder.compress(Buffer.from(text)));
const raw = (text: string) => Buffer.from(text, 'latin1');

/** Made by Python's bz2 and zstandard, each as two streams. The zstd frames have checksums. */
const PACKED = {
  bz2: Buffer.from(
    'QlpoOTFBWSZTWQCO41EAAAFBgAAQMgEEACAAIYAMAmYdu4u5IpwoSABHcaiAQlpoOTFBWSZTWUH44wYAAAHBgAAQLICEACAAIhpjUIYCEeAeLuSKcKEgg/HGDA==',
    'base64',
  ),
  zst: Buffer.from('KLUv/SQIQQAAYW50CmJlZQpqvFxtKLUv/SQIQQAAY2F0CmRvZwogbWvK', 'base64'),
};
const WORDS = ['ant', 'bee', 'cat', 'dog'];

describe.each(Object.entries(PACKED))('%s', (extension, bytes) => {
  test('is known by its first bytes, at any partition count', async () => {
    for (const name of ['words', `words.${extension}`, 'words.gz'])
      expect(await read('textFile', fileOf(bytes, name), 3)).toEqual(WORDS);
  });

  test('gives an error or the right rows at every cut and every changed byte', async () => {
    const outcomeOf = (content: Buffer) =>
      read('textFile', fileOf(content, `a.${extension}`)).then(String, (error) => error.name);
    const cuts = [];
    for (let at = 1; at < bytes.length; at++) {
      cuts.push(await outcomeOf(bytes.subarray(0, at)));
      // Without its first bytes a file is not known to be compressed.
      if (at < 4) continue;
      expect(['InputError', String(WORDS)]).toContain(await outcomeOf(Buffer.from(bytes).fill(~bytes[at], at, at + 1)));
    }
    // The first stream is a whole file.
    expect(cuts.filter((outcome) => outcome !== 'InputError')).toEqual(['ant,bee']);
  });

  test('is unpacked by binaryFiles only when asked', async () => {
    const path = fileOf(bytes, `a.${extension}`);
    expect(await read('binaryFiles', path)).toEqual([[path, bytes]]);
    expect(await read('binaryFiles', path, { decompress: true })).toEqual([[path, raw('ant\nbee\ncat\ndog\n')]]);
  });
});

test('content of many blocks comes whole', async () => {
  const long = Buffer.from(
    'QlpoMTFBWSZTWfyQQjwAI4FIAAAQf+AgAJAgGmmgKVCNDTkBUMQFQ1pAqGICodQFQ7gKhuAqHkBUPYCofQFQ5AVD8xQVkmU1mxdtmsAEcCSAAAEH/gIACQIBppoClQmg05AVDEBUMwFQ1AVDe0CoYgKh3AVDyAqHsBUPoCocgKh+YoKyTKay4S6N0gDVBpAAACD/wEABIEA000BSoQ0acgKhiAqGYCoagKh1AVDuAqG9oFQxAVD2AqH0BUOQFQ/MUFZJlNZ/F/3XQCOBEgAABB/4CAAkCAaaaApUIGTkBUMQFQzAVDUBUOoCodwFQ8gKh7AVDe0CoYgKhyAqH5igrJMprIdSUogAT+JkAAAIP/AQAEgQDTTQFKiNGmnICoYgKhmAqHUBUO4CoagKh5AVD2AqG4Cob+gKhxAqH5igrJMprPbUVToACOBkAAAIP/AQAEgQDTTQFKhNBpyAqGcoFQxAVDUBUOoCobgKh3AVDyAqHsBUPoCocgKh+YoKyTKayhrU0LgAqsZAAACD/wEAA4IBppoClRGgzcUkmIpJMikk6ikk7ikk1FJJ5FJJ7FJJ9FJJ/FJJuKSTgu5IpwoSCHsmjeA=',
    'base64',
  );
  const lines = Array(60_000).fill('0123456789');
  const text = `${lines.join('\n')}\n`;
  // A skippable frame, as pzstd starts with.
  const skippable = raw('\x50\x2a\x4d\x18\x02\0\0\0ab');
  for (const bytes of [long, Buffer.concat([skippable, zstd(text)]), gzipSync(gzipSync(text))])
    expect((await read('textFile', fileOf(bytes))).join()).toBe(lines.join());
});

test('every format saves zstd and reads it back', async () => {
  const parts = [[{ a: '1' }], [], [{ a: '2' }]];
  for (const [format, reader] of [
    ['csv', 'csv'],
    ['jsonLines', 'jsonLines'],
    ['object', 'objectFile'],
  ]) {
    const path = await save(format, parts, { compression: 'zstd' });
    expect(readdirSync(path).filter((name) => name.endsWith('.zst'))).toHaveLength(3);
    expect(await read(reader, path)).toEqual(parts.flat());
  }
});

describe('a file that is not text', () => {
  const text = raw('id,name\n1,ant\n'.repeat(10));
  test.each([
    ['an Avro file', raw('Obj\x01\x04\x14avro.codec\x08null')],
    ['an ORC file', raw('ORC\n\x06\x12\x04\x08\x14P\0')],
    ['an Arrow', raw('ARROW1\0\0\xff\xff\xff\xff')],
    ['an Arrow', raw('\xff\xff\xff\xff\x78\0\0\0\x10\0\0\0\0\0\x0a\0')],
    ["Hadoop's snappy or lz4", Buffer.concat([raw('\0\0\0\x8c\0\0\0\x90\x8c\x01\xf0\x8b'), text])],
    ['LZ4', Buffer.concat([raw('\x04"M\x18\x60\x40\x82\x8c\0\0\x80'), text])],
    ['deflate', deflateSync(text)],
    ['gzip inside two other', gzipSync(gzipSync(gzipSync(text)))],
    ['binary data', Buffer.from(Array.from({ length: 999 }, (_, at) => (at * 167) % 251))],
  ])('is called %s, with no option advised', async (kind, bytes) => {
    for (const reader of ['textFile', 'csv', 'jsonLines', 'json']) {
      const error = await read(reader, fileOf(bytes)).catch((caught) => caught);
      expect(error.message).toContain(kind);
      expect(error.message).not.toMatch(/option|\{/);
    }
  });

  test('is not taken for text that merely starts alike', async () => {
    for (const line of ['ORC,ID', 'x^2 + y^2 = z^2', 'BZh9 is a name', 'Object', 'SEQ'])
      expect(await read('textFile', fileOf(`${line}\n`))).toEqual([line]);
    expect(await read('textFile', fileOf(raw('\0\0\0b\0\0\0a\0\0\0\n')), { encoding: 'utf-32be' })).toEqual(['ba']);
  });
});

describe('onBadFile', () => {
  const lines = Array.from({ length: 30_000 }, (_, n) => `{"n":${n}}\n`).join('');

  test('leaves out all of each bad file, however it is cut, and names them once', async () => {
    const folder = folderOf({
      a: '{"n":"a"}\n',
      'b.gz': gzipSync(lines).subarray(0, -9),
      c: `${lines}{"n":\n`,
      d: raw('Obj\x01'),
      e: '{"n":"e"}\n',
    });
    await expect(read('jsonLines', folder)).rejects.toThrow('cut short');
    for (const minPartitions of [1, 20]) {
      const { read, warnings } = harness();
      expect(await read('jsonLines', folder, { onBadFile: 'skip', minPartitions })).toEqual([{ n: 'a' }, { n: 'e' }]);
      const named = `Skipped 3 of 5 file(s) that cannot be read: ${['b.gz', 'c', 'd'].map((name) => `${folder}/${name}`).join(', ')}.`;
      expect(warnings).toEqual([{ text: expect.stringContaining(named) }]);
    }
  });

  test('covers the faults that planning meets', async () => {
    const good = await save('parquet', [[{ n: 1 }]]);
    expect(await read('parquet', [good, fileOf('PAR1'), fileOf('')], { onBadFile: 'skip' })).toEqual([{ n: 1 }]);
    const tables = folderOf({ a: 'n\n1\n', b: raw(`PK\x03\x04${'x'.repeat(99)}`) });
    expect(await read('csv', tables, { onBadFile: 'skip', minPartitions: 9 })).toEqual([{ n: '1' }]);
    expect(await read('csv', `${tables}/b`, { onBadFile: 'skip' })).toEqual([]);
  });
});

test('allowEmpty gives no rows for a path that matches nothing, and those of the others', async () => {
  const folder = folderOf({ 'a.txt': 'a' });
  const paths = [`${folder}/*.csv`, `${folder}/absent`, folderOf({})];
  for (const reader of ['textFile', 'csv', 'json', 'parquet', 'binaryFiles'])
    expect(await read(reader, paths, { allowEmpty: true })).toEqual([]);
  expect(await read('textFile', [...paths, folder], { allowEmpty: true })).toEqual(['a']);
  await expect(read('textFile', [...paths, folder])).rejects.toThrow('No file matches');
});
