import fc from 'fast-check';
import { expect, test } from 'vitest';
import { KeyTable } from '../../src/task-handler/tables/key-table.js';
import { hashKey } from '../../src/values/key-hash.js';
import { classes, SEEDED } from '../support/arbitraries.js';

test('keys whose bits are alike stay apart, alone and in pairs', () => {
  const alike = [0, 0n, false, null, undefined, '', 1, 1n, true, 2, 2n, -1n, 2n ** 64n - 1n, 2n ** 64n, 5e-324];
  const keys = [...alike, ...alike.flatMap((first) => alike.map((second) => [first, second]))];
  const table = new KeyTable(classes);
  for (const _ of ['added', 'found']) expect(keys.map((key) => table.idOf(key))).toEqual([...keys.keys()]);
  expect(keys.map((_, id) => table.keyAt(id))).toStrictEqual(keys);
});

test('a BigInt of any size is placed where stored checkpoints have it', () => {
  fc.assert(
    fc.property(fc.bigInt(), (key) => hashKey(key) === Number(BigInt.asIntN(32, key ^ (key >> 32n)))),
    SEEDED,
  );
});
