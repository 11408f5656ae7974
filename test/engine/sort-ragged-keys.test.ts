import fc from 'fast-check';
import { expect, test } from 'vitest';
import { compareKeys } from '../../src/values/key-order.js';
import { sortOrder } from '../../src/values/sort-order.js';
import { SEEDED } from '../support/arbitraries.js';

const int64 = fc.oneof(
  fc.bigInt({ min: -(2n ** 63n), max: 2n ** 63n - 1n }),
  fc.bigInt({ min: -3n, max: 3n }),
  fc.constantFrom(2n ** 31n, 2n ** 32n, -(2n ** 31n) - 1n, 2n ** 53n + 1n),
);
const orNothing = (key) => fc.oneof({ arbitrary: key, weight: 3 }, fc.constantFrom(null, undefined));

test.each([
  ['64-bit BigInts', int64],
  ['small BigInts', fc.bigInt({ min: 0n, max: 300n })],
  ['BigInts of any size, and numbers', fc.oneof(int64, fc.bigInt(), fc.integer(), fc.double())],
  ['strings and nulls', orNothing(fc.string({ maxLength: 2 }))],
  ['Dates, nulls and NaN', orNothing(fc.oneof(fc.date(), fc.constantFrom(Number.NaN, new Date(Number.NaN))))],
  ['mostly nulls', fc.constantFrom(null, null, null, null, true)],
  ['tuples with nulls', fc.tuple(orNothing(fc.boolean()), orNothing(int64))],
])('%s are put in the order of a stable comparing sort', (_, key) => {
  fc.assert(
    fc.property(fc.array(key, { minLength: 300, maxLength: 400 }), fc.boolean(), (keys, ascending) => {
      const wanted = [...keys.keys()].sort((a, b) => (ascending ? 1 : -1) * compareKeys(keys[a], keys[b]));
      expect([...sortOrder(keys, ascending)]).toEqual(wanted);
    }),
    { ...SEEDED, numRuns: 6 },
  );
});
