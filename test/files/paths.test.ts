import { rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { splitFiles } from '../../src/driver/files/split-files.js';
import { fileOf, folderOf, harness, read } from './harness.js';

const named = (...names: string[]) => folderOf(Object.fromEntries(names.map((name) => [name, name])));

describe('paths', () => {
  const folder = named('b.txt', 'a.txt', 'B.TXT', 'sub/c.txt', 'sub/deep/d.csv', '_skip.txt', '.git/e.txt', 'sub.txt');

  test.each([
    ['', ['B.TXT', 'a.txt', 'b.txt', 'sub/c.txt', 'sub/deep/d.csv', 'sub.txt']],
    ['*.txt', ['a.txt', 'b.txt', 'sub.txt']],
    ['**/*.txt', ['a.txt', 'b.txt', 'sub/c.txt', 'sub.txt']],
    ['s?b', ['sub/c.txt', 'sub/deep/d.csv']],
    ['{b.txt,sub/c.txt}', ['b.txt', 'sub/c.txt']],
    ['[!aB].*', ['b.txt']],
    ['_*', ['_skip.txt']],
    ['_skip.txt', ['_skip.txt']],
  ])('%j', async (pattern, expected) => {
    expect(await read('textFile', join(folder, pattern))).toEqual(expected);
  });

  test('arrays, comma lists and URLs keep their order', async () => {
    const [a, b] = [join(folder, 'a.txt'), join(folder, 'b.txt')];
    expect(await read('textFile', [b, pathToFileURL(a), b])).toEqual(['b.txt', 'a.txt', 'b.txt']);
    expect(await read('textFile', `${b},${a}`)).toEqual(['b.txt', 'a.txt']);
  });

  test('signs in names are taken as written first', async () => {
    const odd = named('d [1]/é (1).txt', 'd [1]/é 1.txt', 'd 1/x.txt', 'a,b');
    expect(await read('textFile', join(odd, 'd [1]/é (1).txt'))).toEqual(['d [1]/é (1).txt']);
    expect(await read('textFile', join(odd, 'd [1]/* (1).txt'))).toEqual(['d [1]/é (1).txt']);
    expect(await read('textFile', join(odd, 'a,b'))).toEqual(['a,b']);
  });

  test('a link back to a parent is not followed for ever', async () => {
    const looped = named('a');
    symlinkSync(looped, join(looped, 'again'));
    expect(await read('textFile', looped)).toEqual(['a']);
  });

  test('a link that leads nowhere is an error if it is wanted', async () => {
    const linked = named('a.txt');
    for (const name of ['b.txt', '.#lock']) symlinkSync(join(linked, 'gone'), join(linked, name));
    for (const path of [linked, join(linked, '*.txt')]) {
      await expect(read('textFile', path)).rejects.toThrow(`${join(linked, 'b.txt')} is a link that leads nowhere`);
    }
    expect(await read('textFile', join(linked, 'a*'))).toEqual(['a.txt']);
  });

  test('~ is not taken for the name of a folder', async () => {
    await expect(read('textFile', '~/in')).rejects.toThrow(/os\.homedir/);
    await expect(harness().save('text', [], undefined, '~/out')).rejects.toThrow(/os\.homedir/);
  });

  test('parts past 99999 stay in order', async () => {
    expect(await read('textFile', named('part-100000', 'part-99999'))).toEqual(['part-99999', 'part-100000']);
  });

  test('a path that matches nothing is named', async () => {
    for (const path of [join(folder, 'none'), join(folder, '*.json'), named('_hidden')]) {
      await expect(read('textFile', [folder, path])).rejects.toThrow(`No file matches ${path}`);
    }
  });

  test.each([
    ['textFile', [], undefined, /empty array/],
    ['textFile', 7, undefined, /needs a path.*not 7/],
    ['textFile', 'hdfs://x/y', undefined, /cannot reach hdfs/],
    ['textFile', 'a', 0, /minPartitions option of textFile must be a whole number/],
    ['csv', 'a', { delimeter: ';' }, /csv has no option 'delimeter'.*delimiter/],
    ['csv', 'a', { types: { a: 'int' } }, /types option of csv must be/],
  ])('%s(%j, %j) is refused', async (reader, path, options, message) => {
    await expect(read(reader, path, options)).rejects.toThrow(message);
  });

  test('a remote backend reads a copy, which is made once and can be made again', async () => {
    const { plan, rowsOf, env } = harness({ remote: true });
    const path = fileOf('a\nb');
    const { splits, restage, identity } = await plan('textFile', path);
    await plan('wholeTextFiles', path);
    expect(env.store.requests.put).toBe(1);
    expect(identity).toBe((await harness().plan('textFile', path)).identity);
    const copy = splits[0].slices[0].file.stagedAt;
    rmSync(copy);
    await expect(rowsOf(splits[0])).rejects.toMatchObject({ name: 'ObjectMissingError', uri: copy });
    expect([await restage(path), await restage(copy)]).toEqual([false, true]);
    expect(await rowsOf(splits[0])).toEqual(['a', 'b']);
  });
});

describe('partition counts', () => {
  const MB = 2 ** 20;
  const local = { remote: false, parallelism: 4, memoryMb: 2048 };
  const lambda = { remote: true, parallelism: 1000, memoryMb: 2048 };
  const filesOf = (sizes: number[], extension = '') => sizes.map((size, i) => ({ path: `/${i}${extension}`, size }));
  const count = (files, env, minPartitions?) => splitFiles({ files, splittable: true, minPartitions }, env).length;

  test('follow the size of the input', () => {
    expect(count(filesOf([100]), local)).toBe(1);
    expect(count(filesOf([50 * MB]), local)).toBe(4);
    expect(count(filesOf([250 * MB]), local, 8)).toBe(8);
    expect(count(filesOf([250 * MB]), local, 1)).toBe(8);
    expect(count(filesOf([250 * MB]), lambda, 1)).toBe(2);
    expect(count(filesOf([16_000 * MB]), local)).toBe(200);
    expect(count(filesOf([250 * MB]), { ...local, memoryMb: 256 })).toBe(8);
    expect(count(filesOf([80 * MB]), lambda)).toBe(10);
    expect(count(filesOf([1e6 * MB]), lambda)).toBe(7813);
    expect(count(filesOf([10, 10, 9000 * MB], '.gz'), local, 8)).toBe(3);
  });

  test('10,000 small files make a few dozen tasks', () => {
    const files = filesOf(Array(10_000).fill(2000));
    expect([count(files, local), count(files, lambda)]).toEqual([28, 26]);
  });

  test('the slices tile the files in order, in as many partitions as were asked for', () => {
    const sizes = fc.array(fc.oneof(fc.nat(20), fc.nat(9 * MB)), { minLength: 1, maxLength: 12 });
    const property = fc.property(
      sizes,
      fc.integer({ min: 1, max: 60 }),
      fc.boolean(),
      (given, minPartitions, splittable) => {
        const files = filesOf(given);
        const partitions = splitFiles({ files, splittable, minPartitions }, lambda);
        const slices = partitions.flat();
        expect([...new Set(slices.map(({ file }) => file))]).toEqual(files);
        for (const [i, { file, start, end }] of slices.entries()) {
          expect(start).toBe(slices[i - 1]?.file === file ? slices[i - 1].end : 0);
          if (slices[i + 1]?.file !== file) expect(end).toBe(file.size);
        }
        if (!splittable) expect(partitions.length).toBe(Math.min(minPartitions, files.length));
        else if (!given.includes(0)) expect(partitions.length).toBe(minPartitions);
      },
    );
    fc.assert(property, { seed: 3, numRuns: 300 });
  });
});
