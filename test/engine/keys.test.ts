import fc from 'fast-check';
import { expect, test } from 'vitest';
import { copyValue } from '../../src/storage/codec/copy.js';
import { KeyTable } from '../../src/task-handler/tables/key-table.js';
import { keysEqual } from '../../src/values/key-equality.js';
import { hashKey, hashPartition } from '../../src/values/key-hash.js';
import { compareKeys, rangePartition } from '../../src/values/key-order.js';
import { sortOrder } from '../../src/values/sort-order.js';
import { classes, number, SEEDED, text, value } from '../support/arbitraries.js';

/** An equal key, written as differently as it can be. */
function respelled(key) {
  if (key === 0) return Object.is(key, 0) ? -0 : 0;
  if (Array.isArray(key)) return Array.from(key, respelled);
  if (key?.constructor === Set) return new Set([...key].reverse().map(respelled));
  if (key instanceof Map) return new Map([...key].reverse());
  if (key instanceof Uint8Array) return Buffer.isBuffer(key) ? new Uint8Array(key) : Buffer.from(key);
  const isPlain = key && Object.getPrototypeOf(key) === Object.prototype;
  return isPlain
    ? Object.fromEntries(
        Object.entries(key)
          .reverse()
          .map(([name, member]) => [name, respelled(member)]),
      )
    : copyValue(key, classes);
}

const small = fc.constantFrom(0, -0, 1, 97, 1.5, Number.NaN, 'a', '', '1', 'Aa', 'BB', 1n, 0n, null, undefined, true);
const colliding = fc.oneof(
  small,
  fc.array(small, { maxLength: 2 }),
  fc.tuple(small, small),
  fc.record({ a: small, b: small }, { requiredKeys: [] }),
);
const sortable = fc.letrec((tie) => ({
  key: fc.oneof(
    { maxDepth: 2 },
    fc.oneof(small, number, text, fc.date(), fc.bigInt()),
    fc.array(tie('key'), { maxLength: 2 }),
  ),
})).key;

test('equal keys hash alike', () => {
  fc.assert(
    fc.property(value, (key) => keysEqual(key, respelled(key)) && hashKey(key) === hashKey(respelled(key))),
    { ...SEEDED, numRuns: 2000 },
  );
  fc.assert(
    fc.property(
      colliding,
      colliding,
      (a, b) => keysEqual(a, b) === keysEqual(b, a) && (!keysEqual(a, b) || hashKey(a) === hashKey(b)),
    ),
    { ...SEEDED, numRuns: 5000 },
  );
});

test('keys that only look alike differ', () => {
  const keys = [
    1,
    '1',
    1n,
    true,
    [1],
    ['1'],
    { 0: 1 },
    new Set([1]),
    new Date(1),
    Uint8Array.of(1),
    Int8Array.of(1),
    null,
    undefined,
    [],
    {},
    { a: undefined },
    { b: undefined },
    new Map(),
    new Set(),
    /a/,
    /a/g,
  ];
  expect(keys.map((key) => keys.filter((other) => keysEqual(key, other)).length)).toEqual(keys.map(() => 1));
});

test('hashes stay as stored checkpoints know them, and strings and integers land where Spark puts them', () => {
  expect(['Hello', 'Spark', -7, 7].map((key) => hashPartition(key, 5))).toEqual([69609650 % 5, 80085693 % 5, 3, 2]);
  expect(
    [1.5, 2 ** 40, 5n, true, null, [1, 'a'], { a: 1 }, new Date(0), Uint8Array.of(1), new Set([1])].map(hashKey),
  ).toMatchInlineSnapshot(`
    [
      1607219998,
      -900740660,
      5,
      1231,
      0,
      1203989660,
      530091561,
      0,
      358257206,
      1364088866,
    ]
  `);
});

test('the table numbers keys as equality does, also when their kind changes partway', () => {
  const keys = fc.tuple(
    fc.array(fc.integer({ min: -40, max: 140 }), { maxLength: 200, size: 'max' }),
    fc.array(fc.oneof(colliding, fc.nat(140)), { size: 'medium' }),
  );
  fc.assert(
    fc.property(keys, (runs) => {
      const [table, seen] = [new KeyTable(classes), []];
      for (const key of runs.flat()) {
        const known = seen.findIndex((other) => keysEqual(key, other));
        if (Math.max(table.find(key), -1) !== known || table.idOf(key) !== (known < 0 ? seen.push(key) - 1 : known))
          return false;
      }
      return table.size === seen.length;
    }),
    SEEDED,
  );
});

test('the order is total', () => {
  fc.assert(
    fc.property(sortable, sortable, sortable, (a, b, c) => {
      expect(Math.sign(compareKeys(a, b)) + Math.sign(compareKeys(b, a))).toBe(0);
      expect(compareKeys(a, respelled(a))).toBe(0);
      if (compareKeys(a, b) <= 0 && compareKeys(b, c) <= 0) expect(compareKeys(a, c)).toBeLessThanOrEqual(0);
      const bounds = [[c], [b]].sort(compareKeys).map(([key]) => key);
      expect(rangePartition(a, bounds, true)).toBe(bounds.filter((bound) => compareKeys(a, bound) > 0).length);
    }),
    { ...SEEDED, numRuns: 3000 },
  );
  const ascending = [
    null,
    false,
    true,
    -1,
    2n,
    9,
    10,
    '10',
    '9',
    'Z',
    'a',
    '🙂',
    '\uffff',
    new Date(1),
    new Date(2),
    [],
    [1],
    [1, 0],
    [2],
    Number.NaN,
  ];
  expect(ascending.toReversed().sort(compareKeys)).toEqual(ascending);
});

test('the radix sort agrees with a stable sort by comparison', () => {
  const prefixed = (unit) =>
    fc.string({ unit: fc.constantFrom(...unit), maxLength: 4 }).map((end) => `shared prefix${end}`);
  const kinds = [
    number,
    fc.nat(3),
    fc.nat(50).map((n) => 1 + n * 2 ** -40),
    text,
    prefixed('\0ab'),
    fc.tuple(fc.nat(99), prefixed('aÿ缓')).map(([n, end]) => `${n}`.padStart(4) + end.slice(13)),
    fc.tuple(fc.integer({ min: -20, max: 20 }), fc.nat(9)).map(([n, low]) => n + low * 2 ** -30),
    prefixed('aÿ缓\uffff'),
    fc.constantFrom('', '\0', '\0\0\0\0\0'),
    fc.date(),
    fc.tuple(fc.nat(5), fc.oneof(prefixed('ab'), number), fc.date()),
    fc.tuple(fc.nat(3), fc.constantFrom('a', 'b')),
    sortable,
  ];
  fc.assert(
    fc.property(
      fc.oneof(...kinds.map((kind) => fc.array(kind, { maxLength: 700, size: 'max' }))),
      fc.boolean(),
      (keys, ascending) => {
        const expected = [...keys.keys()].sort((a, b) => (ascending ? 1 : -1) * compareKeys(keys[a], keys[b]));
        expect([...sortOrder(keys, ascending)]).toEqual(expected);
      },
    ),
    { ...SEEDED, numRuns: 200 },
  );
});
