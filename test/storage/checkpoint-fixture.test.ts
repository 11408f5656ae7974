import { deepStrictEqual } from 'node:assert/strict';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { datedPoints, keys, Point, partitions, sortedPairs } from '../fixtures/checkpoint-v1.mjs';
import { days } from '../fixtures/checkpoint-v2.mjs';
import { lambdaRdd, outputOf } from '../support/command.js';
import { useContext } from '../support/context.js';

const sc = useContext({ checkpointDir: join(import.meta.dirname, '../fixtures/data/checkpoints') });
const open = <T>(name: string) => sc().checkpointFile<T>(name, { classes: [Point] });

/** Only the partition that should hold the key is searched. */
async function lookUpInOneTask(name: string, key: unknown) {
  const before = sc().metrics().tasks;
  const values = await open<[unknown, unknown]>(name).lookup(key);
  expect(sc().metrics().tasks - before).toBe(1);
  return values;
}

describe('checkpoints of format version 1', () => {
  it('are listed', async () => {
    expect(await sc().listCheckpoints()).toMatchObject([
      { name: 'columns-v1', partitions: 1, rows: 2 },
      { name: 'hashed-v1', partitions: 5, rows: keys.length },
      { name: 'sorted-v1', partitions: 3, rows: 30 },
      { name: 'values-v1', partitions: partitions.length, rows: partitions.flat().length },
    ]);
  });

  it('give back every kind of column and value', async () => {
    const read = await open('values-v1').glom().collect();
    // Node's comparison also sees prototypes, and needs no `constructor` property to do so.
    deepStrictEqual(read, partitions);
    deepStrictEqual(await open('columns-v1').collect(), datedPoints);
  });

  it('keep their hash partitioner', async () => {
    for (const [index, key] of keys.entries()) expect(await lookUpInOneTask('hashed-v1', key)).toEqual([index]);
  });

  it('keep their range partitioner', async () => {
    expect(await open('sorted-v1').collect()).toEqual(sortedPairs);
    for (const [key, value] of sortedPairs) expect(await lookUpInOneTask('sorted-v1', key)).toEqual([value]);
  });
});

describe('checkpoints of format version 2', () => {
  const dir = join(import.meta.dirname, '../fixtures/data/checkpoints-v2');

  it('give back partitions made of several blocks, from several generations', async () => {
    const partitions = await sc().checkpointFile(join(dir, 'incremental-v2')).glom().collect();
    deepStrictEqual(partitions, [days.slice(0, 2).flat(), days.slice(2).flat()]);
  });

  it('are listed by the command, finished or not, and only a finished one can be read', async () => {
    expect(await outputOf(lambdaRdd(['checkpoints', 'list', dir]))).toMatch(
      /\nincremental-v2 +2 +4 .* saved\nunfinished-v2 +2 .* unfinished: 2 kept for the next run\n$/,
    );
    await expect(sc().checkpointFile(join(dir, 'unfinished-v2')).count()).rejects.toThrow(/no checkpoint/);
  });
});
