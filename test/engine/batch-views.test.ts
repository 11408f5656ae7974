import assert from 'node:assert/strict';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { NOTHING, WHOLE } from '../../src/protocol/need.js';
import { narrowBatch } from '../../src/storage/codec/narrow-batch.js';
import { RowBuffer } from '../../src/storage/codec/row-buffer.js';
import { appendRows } from '../../src/storage/codec/row-source.js';
import { withDictionaries } from '../../src/task-handler/cache/dictionaries.js';
import { classes, Money, SEEDED } from '../support/arbitraries.js';
import { raggedRows } from '../support/ragged-rows.js';

function batchOf(rows) {
  const buffer = new RowBuffer(classes);
  for (const row of rows) buffer.append(row);
  return buffer.seal();
}

const rowsOf = (batch) => appendRows(batch, classes, []);
const parts = (fields, each?) => ({ use: 'parts', fields: Object.entries(fields), each });
const use = (how) => ({ use: how, fields: [] });

const ROWS = [
  ['k', { id: 1, at: new Date(5), tags: [{ a: 1, b: 2 }], price: new Money(1), note: 'x' }],
  ['l', { id: null, at: new Date(6), tags: [], price: new Money(2) }],
];

test.each([
  [NOTHING, [undefined, undefined]],
  [parts({ 0: WHOLE }), ROWS.map(([key]) => [key, undefined])],
  [parts({ 1: parts({ id: WHOLE, note: WHOLE }) }), [{ id: 1, note: 'x' }, { id: null }].map((v) => [undefined, v])],
  [parts({ 1: parts({ at: use('number') }) }), [5, 6].map((at) => [undefined, { at }])],
  [parts({ 1: parts({ at: use('time') }) }), [5, 6].map((at) => [undefined, { at: new Date(at) }])],
  [parts({ 1: parts({ price: parts({}) }) }), [1, 2].map((amount) => [undefined, { price: new Money(amount) }])],
  [
    parts({ 1: parts({ tags: parts({}, parts({ b: WHOLE })) }) }),
    [[{ b: 2 }], []].map((tags) => [undefined, { tags }]),
  ],
  [parts({ 1: parts({ tags: parts({ 0: parts({ b: WHOLE }) }) }) }), ROWS.map(([, { tags }]) => [undefined, { tags }])],
  [WHOLE, ROWS],
])('a narrowed batch builds only what is needed (%#)', (need, rows) => {
  assert.deepEqual(rowsOf(narrowBatch(batchOf(ROWS), need)), rows);
});

test('a needed field of ragged rows is there, or absent, as it was', () => {
  const fieldOf = (row) => (row instanceof Object && Object.hasOwn(row, 'b') ? [row.b] : []);
  fc.assert(
    fc.property(raggedRows, (rows) => {
      assert.deepEqual(rowsOf(narrowBatch(batchOf(rows), parts({ b: WHOLE }))).map(fieldOf), rows.map(fieldOf));
    }),
    { ...SEEDED, numRuns: 60 },
  );
});

test('strings that repeat are held once, and the others stay joined', () => {
  const LEVELS = ['a level with a long name', '', '__proto__', '7', '词\ud800'];
  const rows = Array.from({ length: 1000 }, (_, i) => ({ level: i % 7 ? LEVELS[i % 5] : null, text: `line ${i}` }));
  const batch = batchOf(rows);
  const cached = withDictionaries(batch);
  expect(cached.leaves.filter(Array.isArray).map((entries) => entries.toSorted())).toEqual([LEVELS.toSorted()]);
  expect(cached.bytes).toBeLessThan(batch.bytes);
  expect(rowsOf(cached)).toEqual(rows);
});

test('strings with one hash keep entries of their own', () => {
  const rows = Array.from({ length: 300 }, (_, i) => ['Aa', 'BB', '', '\0', '\0\0'][i % 5]);
  const cached = withDictionaries(batchOf(rows));
  expect(cached.leaves[1]).toEqual(rows.slice(0, 5));
  expect(rowsOf(cached)).toEqual(rows);
});
