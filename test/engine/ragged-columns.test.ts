import assert from 'node:assert/strict';
import { inspect } from 'node:util';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeRows, encodeRows } from '../../src/storage/codec/block.js';
import { RowBuffer } from '../../src/storage/codec/row-buffer.js';
import { appendRows } from '../../src/storage/codec/row-source.js';
import { seededRandom } from '../../src/values/random.js';
import { classes, Money, SEEDED } from '../support/arbitraries.js';
import { raggedRows } from '../support/ragged-rows.js';

/** Sees the order of keys, hidden properties and holes, and tells `undefined` from absent. */
const show = (rows) => inspect(rows, { depth: null, maxArrayLength: null, showHidden: true, compact: true });

function bufferOf(rows) {
  const buffer = new RowBuffer(classes);
  for (const row of rows) buffer.append(row);
  return buffer;
}

function expectKept(rows) {
  const back = decodeRows(encodeRows(rows, classes), classes);
  assert.deepEqual(back, rows);
  const keysOf = (all) => JSON.stringify(all, (_, value) => (typeof value === 'bigint' ? 0 : (value ?? null)));
  assert.equal(keysOf(back), keysOf(rows));
}

const signatureOf = (rows) => bufferOf(rows).seal().shape.signature;
const times = (count, make) => Array.from({ length: count }, (_, i) => make(i));

test('ragged rows come back as they were: in order, by index and gathered', () => {
  fc.assert(
    fc.property(raggedRows, (rows) => {
      assert.equal(show(decodeRows(encodeRows(rows, classes), classes)), show(rows));
      const buffer = bufferOf(rows);
      const picked = [...rows.keys()].filter((index) => index % 3 !== 1).reverse();
      const wanted = show(picked.map((index) => rows[index]));
      assert.equal(show(picked.map((index) => buffer.get(index))), wanted);
      assert.equal(show(appendRows(buffer.seal(Int32Array.from(picked)), classes, [])), wanted);
    }),
    { ...SEEDED, numRuns: 150 },
  );
});

test.each([
  ['a null', { id: 1, name: null, at: { x: 1 } }],
  ['an undefined', { id: 1, name: undefined, at: { x: 1 } }],
  ['a missing field', { id: 1, at: { x: 1 } }],
  ['an extra field', { id: 1, extra: [1], name: 'a', at: { x: 1 } }],
  ['another order', { at: { x: 1 }, name: 'a', id: 1 }],
  ['another type', { id: 'one', name: 2, at: [true] }],
  ['a 64-bit BigInt', { id: -(2n ** 63n), name: 'a', at: { x: 5n } }],
  ['an empty object', { id: 1, name: 'a', at: {} }],
  ['an instance', { id: 1, name: 'a', at: new Money(1) }],
  ['no record at all', null],
])('%s among a thousand records needs no general column', (_, odd) => {
  const rows = times(1000, (id) => (id === 900 ? odd : { id, name: 'a', at: { x: id } }));
  expect(signatureOf(rows)).not.toContain('"any"');
  expectKept(rows);
});

test('a value that fits no column takes only itself to the general column', () => {
  const rows = [{ n: 1n }, { n: 2n ** 63n }, { n: new Map() }];
  expect(signatureOf(rows)).toBe('["object",[["union",["bigint","any"],[]]],["n"]]');
  expectKept(rows);
});

test.each([
  ['forty fields, each in a third of the rows', 40, 0.3],
  ['thirty fields, each in one row of a hundred', 30, 0.01],
])('%s keep their columns', (_, fields, share) => {
  const random = seededRandom(1);
  const some = () => times(fields, (i) => [`field${i}`, i]).filter(() => random() < share);
  const rows = times(2000, (id) => ({ id, ...Object.fromEntries(some()) }));
  const { shape, leaves } = bufferOf(rows).seal();
  const packed = leaves.reduce((sum, leaf) => sum + (leaf instanceof Uint8Array ? leaf.length : 0), 0);
  expect(shape.signature).toContain('"field0"');
  expect(packed).toBeLessThan(JSON.stringify(rows).length / 10);
  expectKept(rows);
});

test('sixty fields that are seldom null keep their columns', () => {
  const rows = times(1300, (id) => Object.fromEntries(times(60, (i) => [`f${i}`, id === 100 + 20 * i ? null : id])));
  expect(signatureOf(rows)).not.toContain('"any"');
  expectKept(rows);
});

test('a dictionary goes to the general column, and leaves the rest of its record in theirs', () => {
  const rows = times(200, (id) => ({ id, counts: { [`word${id}`]: 1, [`other${id}`]: 2 } }));
  expect(signatureOf(rows)).toBe('["object",["int","any"],["id","counts"]]');
  expectKept(rows);
});

test.each([null, undefined, {}, 7n])('a list of 70,000 times %o is kept', (element) => {
  const [list] = decodeRows(encodeRows([new Array(70_000).fill(element)], classes), classes);
  assert.deepEqual([list.length, list[0], list[69_999]], [70_000, element, element]);
});

test('a hole is not taken for undefined, even after the closely checked rows', () => {
  const rows = [...times(3000, (i) => [i, i % 2 ? undefined : 1]), Object.assign(new Array(2), [1])];
  assert.deepEqual(decodeRows(encodeRows(rows, classes), classes).at(-1), rows.at(-1));
});

test('the bytes depend on the rows alone, and not on what was encoded before', () => {
  const [first, ...others] = fc.sample(raggedRows, { ...SEEDED, numRuns: 20 }).sort((a, b) => b.length - a.length);
  const before = Buffer.from(encodeRows(first, classes));
  for (const rows of [...others, first.toReversed()]) encodeRows(rows, classes);
  expect(encodeRows(first, classes).equals(before)).toBe(true);
});
