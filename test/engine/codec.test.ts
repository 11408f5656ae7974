import assert from 'node:assert/strict';
import { inspect } from 'node:util';
import fc from 'fast-check';
import { CorruptDataError, SerializationError } from 'lambda-rdd';
import { expect, test } from 'vitest';
import { decodeRows, decodeStream, encodeRows } from '../../src/storage/codec/block.js';
import { copyValue } from '../../src/storage/codec/copy.js';
import { finishFrame } from '../../src/storage/codec/frame.js';
import { RowBuffer } from '../../src/storage/codec/row-buffer.js';
import { appendRows } from '../../src/storage/codec/row-source.js';
import { classes, Refund, rows, SEEDED, value } from '../support/arbitraries.js';

const roundTrip = (records) => decodeRows(encodeRows(records, classes), classes);

/** Unlike deepEqual, this sees the order of keys, and takes invalid Dates as equal. */
const show = (records) =>
  inspect(records, {
    depth: null,
    maxArrayLength: null,
    maxStringLength: null,
    breakLength: Number.POSITIVE_INFINITY,
  }).replace(/\[?byteOffset\]?: \d+,\s+\[?buffer\]?: ArrayBuffer \{[^}]*\}/g, '');
const assertSame = (got, want) => assert.equal(show(got), show(want));

test('rows come back as they were, whatever their mix of kinds', () => {
  fc.assert(
    fc.property(rows, (records) => assertSame(roundTrip(records), records)),
    { ...SEEDED, numRuns: 1000 },
  );
});

test('columns and the general form agree, by index and when gathered', () => {
  fc.assert(
    fc.property(rows, (records) => {
      const buffer = new RowBuffer(classes);
      for (const record of records) buffer.append(record);
      const backwards = Int32Array.from(records.keys()).reverse();
      assertSame(
        Array.from(backwards, (index) => buffer.get(index)),
        records.toReversed(),
      );
      assertSame(appendRows(buffer.seal(backwards), classes, []), records.toReversed());
    }),
    SEEDED,
  );
});

test('a copy is equal', () => {
  fc.assert(
    fc.property(value, (record) => assertSame(copyValue(record, classes), record)),
    SEEDED,
  );
});

// Each follows a long run of its ordinary kind, so it meets the generated check and not the first rows' closer one.
test.each([
  [1, -0],
  [1, 2 ** 31],
  [1, '1'],
  [
    ['a', 1],
    ['a', 1, 2],
  ],
  [['a', 'b'], /(?<first>a)/.exec('a')],
  [[null, null], new Array(2)],
  [
    { a: 1, b: 2 },
    { b: 2, a: 1 },
  ],
  [{ a: 1, b: 2 }, { a: 1 }],
  [{ a: 1 }, Object.assign(Object.create(null), { a: 1 })],
  [{ 0: 1 }, [1]],
])('after thousands like %o, %o is still kept exactly', (usual, odd) => {
  const records = [...new Array(20_000).fill(usual), odd, usual];
  assertSame(roundTrip(records).slice(-3), [usual, odd, usual]);
});

test('rare properties survive', () => {
  const refund = Object.assign(new Refund('late'), { code: 7 });
  const hidden = Object.defineProperty({ a: 1 }, 'hidden', { value: 2 });
  const wide = Object.fromEntries(Array.from({ length: 70_000 }, (_, i) => [`k${i}`, i]));
  const [[, named], [, withHidden], [error], [dictionary]] = [
    [[1], Object.assign([1], { extra: 2 })],
    [{ a: 0 }, hidden],
    [refund],
    [wide],
  ].map(roundTrip);
  expect([named.extra, withHidden.hidden, Object.keys(withHidden)]).toEqual([2, 2, ['a']]);
  expect(error).toBeInstanceOf(Refund);
  expect([error.message, error.code, error.stack]).toEqual(['late', 7, refund.stack]);
  assert.deepEqual(dictionary, wide);
});

const cycle = { list: [] };
cycle.list.push(cycle);

test.each([
  [{ a: [0, () => 1] }, /a function/],
  [Symbol('s'), /A record is a symbol/],
  [{ [Symbol('key')]: 1 }, /Symbol\(key\)/],
  [new Map([[1, { pending: Promise.resolve() }]]), /record\[0\]\[1\]\.pending is a Promise.*mapAsync/],
  [new WeakMap(), /WeakMap/],
  [cycle, /500 levels deep, or holds a cycle/],
  [Array.from({ length: 100_000 }).reduce((inner) => [inner], []), /500 levels/],
])('what cannot be kept is refused by name (%#)', (record, message) => {
  expect(() => roundTrip([record])).toThrow(SerializationError);
  expect(() => roundTrip([record])).toThrow(message);
});

test('frames may arrive cut at any byte', async () => {
  const block = Buffer.concat([
    encodeRows([1, 2], classes),
    encodeRows(['a'], classes),
    encodeRows([{ b: null }], classes),
  ]);
  for (let size = 1; size <= block.length; size++) {
    async function* pieces() {
      for (let at = 0; at < block.length; at += size) yield block.subarray(at, at + size);
    }
    const records = [];
    for await (const some of decodeStream(pieces(), classes)) records.push(...some);
    expect(records).toEqual([1, 2, 'a', { b: null }]);
  }
});

const damage = fc.tuple(
  rows.filter((records) => records.length > 0),
  fc.nat(),
  fc.integer({ min: 1, max: 255 }),
);

test('a changed or cut block is never read as data', () => {
  fc.assert(
    fc.property(damage, ([records, position, bits]) => {
      const block = Buffer.from(encodeRows(records, classes));
      expect(() => decodeRows(block.subarray(0, 1 + (position % (block.length - 1))), classes)).toThrow(
        CorruptDataError,
      );
      block[position % block.length] ^= bits;
      expect(() => decodeRows(block, classes)).toThrow(CorruptDataError);
    }),
    SEEDED,
  );
});

test('a malformed frame with a right checksum gives rows or a named error', () => {
  let refused = 0;
  fc.assert(
    fc.property(damage, ([records, position, bits]) => {
      const frame = Buffer.from(encodeRows(records, classes));
      frame[12 + (position % (frame.length - 12))] ^= bits;
      try {
        decodeRows(finishFrame(frame, 0), classes);
      } catch (error) {
        expect(error).toBeInstanceOf(CorruptDataError);
        refused++;
      }
    }),
    { ...SEEDED, numRuns: 1500 },
  );
  expect(refused).toBeGreaterThan(100);
});
