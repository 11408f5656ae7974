import fc from 'fast-check';
import { expect, test } from 'vitest';
import { RowBuffer } from '../../src/storage/codec/row-buffer.js';
import { appendRows, pairReader } from '../../src/storage/codec/row-source.js';
import { withVectors } from '../../src/task-handler/cache/vectors.js';
import { into } from '../../src/task-handler/pipeline/fragment.js';
import { Pipeline } from '../../src/task-handler/pipeline/pipeline.js';
import { Workspace } from '../../src/task-handler/spill/workspace.js';
import { CombineTable } from '../../src/task-handler/tables/combine-table.js';
import { GroupTable } from '../../src/task-handler/tables/group-table.js';
import { keysEqual } from '../../src/values/key-equality.js';
import { classes, number, SEEDED, text } from '../support/arbitraries.js';

/** On both sides of each limit of an inline key, and alike in their bits. */
const key = fc.oneof(
  fc.string({ unit: fc.constantFrom('\0', '\x01', '\x02', 'ÿ', 'Ā', '\u0101', '\uffff'), maxLength: 2 }),
  fc
    .tuple(fc.constantFrom('\0', 'ÿ', '缓'), fc.nat(13), fc.constantFrom('', 'a'))
    .map(([c, n, end]) => end + c.repeat(n)),
  fc.constantFrom(0, -0, 1, -1, 257, 0.5, 5e-324, 2 ** 31, -(2 ** 31), 2 ** 32, Number.NaN, Number.POSITIVE_INFINITY),
  fc.array(fc.constantFrom(0, -0, 1, -1, 0.5, Number.NaN, '1', 'longer than a sketch', null), { maxLength: 3 }),
  fc.constantFrom(null, undefined, true, 1n),
  fc.nat(400),
);
const run = (keys, values) => fc.array(fc.tuple(keys, values), { maxLength: 400, size: 'max' });
const pairs = fc
  .array(fc.oneof(run(key, number), run(fc.nat(400), fc.nat()), run(key, fc.oneof(number, text))), { maxLength: 4 })
  .map((runs) => runs.flat());
const FEW = { ...SEEDED, numRuns: 60 };

function groupedPlainly(rows) {
  const groups = [];
  for (const [k, value] of rows) {
    const group = groups.find(([other]) => keysEqual(k, other));
    if (group) group[1].push(value);
    else groups.push([k, [value]]);
  }
  return groups;
}

const workspaceOf = (tableBytes) =>
  Object.assign(new Workspace({ memoryMb: 1024, cacheMb: 0 }, '', classes), { tableBytes });

function feed(sink, rows, chunkRows) {
  const pipeline = new Pipeline(into(sink), classes);
  for (let from = 0; from < rows.length; from += chunkRows) pipeline.feed(rows.slice(from, from + chunkRows));
}

/** What the table holds each time that it is full, and at the end. */
function combined(rows, chunkRows, tableBytes) {
  const tables = [];
  const take = (table) => {
    tables.push([]);
    for (const { from, to, keyAt, valueAt } of table.empty())
      for (let at = from; at < to; at++) tables.at(-1).push([keyAt(at), valueAt(at)]);
  };
  const functions = { id: 'listing', create: (value) => [value], merge: (list, value) => [...list, value] };
  const table = new CombineTable(functions, workspaceOf(tableBytes), take);
  feed(table.sink(), rows, chunkRows);
  take(table);
  return tables;
}

test('combining meets every value once and in order, whichever pairs wait to be looked up together', () => {
  fc.assert(
    fc.property(pairs, fc.integer({ min: 1, max: 700 }), (rows, chunkRows) => {
      expect(combined(rows, chunkRows, Number.POSITIVE_INFINITY)).toEqual([groupedPlainly(rows)]);
    }),
    FEW,
  );
});

test('a table fills at the same rows however its input is cut', () => {
  const rows = Array.from({ length: 5000 }, (_, i) => [i % 11 === 0 ? [i] : `k${i % 1700}`, i]);
  const tables = combined(rows, 5000, 100_000);
  expect(tables.length).toBe(10);
  for (const chunkRows of [1, 100, 257]) expect(combined(rows, chunkRows, 100_000)).toEqual(tables);
});

test.each([
  ['keys', (i: number, large: string) => [large + i, 0]],
  ['values', (i: number, large: string) => [i, large]],
])('a table of large %s is emptied before it holds twice its budget', (_, pairOf) => {
  const large = 'x'.repeat(10_000);
  const rows = Array.from({ length: 600 }, (_, i) => pairOf(i, large));
  expect(Math.max(...combined(rows, 600, 500_000).map(({ length }) => length))).toBeLessThan(100);
});

test('large values after many small ones fill a table', () => {
  const large = 'x'.repeat(10_000);
  const rows = Array.from({ length: 104_000 }, (_, i) => [i, i < 100_000 ? 0 : large]);
  const [first] = combined(rows, 4096, 20_000_000);
  expect(first.length).toBeLessThan(102_500);
});

test('grouping gives each row its key', () => {
  fc.assert(
    fc.property(pairs, pairs, (left, right) => {
      const table = new GroupTable(2, workspaceOf(Number.POSITIVE_INFINITY));
      for (const [input, rows] of [left, right].entries())
        feed(
          table.sink(input, () => {}),
          rows,
          300,
        );
      const groups = groupedPlainly([...left, ...right]);
      const moved = [[], []];
      table.moveTo((input, k, value) => moved[input].push([k, value]));
      const firstSpelling = ([k, value]) => [groups.find(([other]) => keysEqual(k, other))[0], value];
      expect(moved).toEqual([left.map(firstSpelling), right.map(firstSpelling)]);
    }),
    { ...FEW, numRuns: 30 },
  );
});

function batchOf(rows) {
  const buffer = new RowBuffer(classes);
  for (const row of rows) buffer.append(row);
  return buffer.seal();
}

test('pairs are read from a batch by index as they are in turn', () => {
  const lists = fc.array(fc.tuple(text, fc.array(fc.record({ n: number }, { noNullPrototype: true }))));
  fc.assert(
    fc.property(fc.oneof(pairs, lists), (rows) => {
      const { keyAt, valueAt } = pairReader(batchOf(rows), classes);
      expect(rows.map((_, row) => [keyAt(row), valueAt(row)])).toEqual(rows);
    }),
    FEW,
  );
});

test('points in vectors are the same rows, wherever in a row they lie', () => {
  const point = fc.tuple(fc.integer(), fc.double(), fc.double(), number);
  const kinds = [
    point,
    fc.tuple(text, point, fc.constant([]), fc.boolean()),
    fc.record({ at: point, any: fc.bigInt(), path: fc.array(point) }, { noNullPrototype: true }),
    fc.array(number, { maxLength: 6 }),
  ];
  fc.assert(
    fc.property(fc.oneof(...kinds.map((kind) => fc.array(kind))), (rows) => {
      expect(appendRows(withVectors(batchOf(rows)), classes, [])).toEqual(rows);
    }),
    SEEDED,
  );
  expect(withVectors(batchOf([['a', [1, 0.5, 0.25, -0]]])).leaves.at(-1)).toEqual(Float64Array.of(1, 0.5, 0.25, -0));
});
