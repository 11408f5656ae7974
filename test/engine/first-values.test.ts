import assert from 'node:assert/strict';
import { expect, test } from 'vitest';
import { copyValue } from '../../src/storage/codec/copy.js';
import { into } from '../../src/task-handler/pipeline/fragment.js';
import { Pipeline } from '../../src/task-handler/pipeline/pipeline.js';
import { Workspace } from '../../src/task-handler/spill/workspace.js';
import { CombineTable } from '../../src/task-handler/tables/combine-table.js';
import { classes } from '../support/arbitraries.js';

const KEYS = 4000;
const keyOf = (row) => (row < KEYS ? row : ((row * 7) % 1500) + 900);
const fieldsOf = (row) => ({ rows: [row], text: 'x'.repeat(300), extra: row % 5 ? null : new Map([[row, 1]]) });

/** Changes its first argument, and is not commutative. */
function merge(total, value) {
  total.rows.push(...value.rows);
  return total;
}

/** What the table holds each time that it is full, and at the end. One object is reused for every row. */
function reduced(rows, tableBytes) {
  const tables = [];
  const take = (table) => {
    tables.push([]);
    for (const { from, to, keyAt, valueAt } of table.empty())
      for (let at = from; at < to; at++) tables.at(-1).push([keyAt(at), valueAt(at)]);
  };
  const workspace = Object.assign(new Workspace({ memoryMb: 1024, cacheMb: 0 }, '', classes), { tableBytes });
  const functions = { id: 'reduce rows', create: (value) => copyValue(value, classes), merge, copies: true };
  const table = new CombineTable(functions, workspace, take);
  const [pipeline, reused] = [new Pipeline(into(table.sink()), classes), {}];
  for (let row = 0; row < rows; row++) pipeline.feed([[keyOf(row), Object.assign(reused, fieldsOf(row))]]);
  take(table);
  return tables;
}

test('values that wait in columns are merged once, in order, and as they were when they came', () => {
  const wanted = new Map();
  for (let row = 0; row < 6000; row++) {
    const total = wanted.get(keyOf(row));
    wanted.set(keyOf(row), total ? merge(total, fieldsOf(row)) : fieldsOf(row));
  }
  assert.deepEqual(reduced(6000, Number.POSITIVE_INFINITY), [[...wanted]]);
});

test('values that wait in columns count towards a full table', () => {
  const tables = reduced(KEYS, 1_200_000);
  expect(tables.length).toBeGreaterThan(1);
  expect(tables[0].length).toBeGreaterThan(1024);
  assert.deepEqual(
    tables.flat(),
    Array.from({ length: KEYS }, (_, row) => [row, fieldsOf(row)]),
  );
});
