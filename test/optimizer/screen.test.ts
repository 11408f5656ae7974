import fc from 'fast-check';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { describe, expect, test } from 'vitest';
import { readSplit } from '../../src/formats/read-split.js';
import { RowBuffer } from '../../src/storage/codec/row-buffer.js';
import { withDictionaries } from '../../src/task-handler/cache/dictionaries.js';
import { BatchScreen } from '../../src/task-handler/pipeline/batch-screen.js';
import { fileOf, harness } from '../files/harness.js';
import { classes } from '../support/arbitraries.js';

const WORDS = ['', 'a', 'ab', 'ba', 'abab', '7', 'timeout', 'é\u{1f600}'];
const TYPES = {
  id: 'INT32',
  few: 'INT32',
  ratio: 'DOUBLE',
  big: 'INT64',
  word: 'STRING',
  line: 'STRING',
  maybeWord: 'STRING',
  maybeLine: 'STRING',
  maybeNumber: 'DOUBLE',
  flag: 'BOOLEAN',
  day: 'TIMESTAMP',
};
const ROWS = Array.from({ length: 700 }, (_, id) => {
  const [word, line] = [WORDS[(id * 5) % 8], `${WORDS[id % 8]}${id % 3 ? id : ''}${WORDS[(id >> 3) % 8]}`];
  return {
    id,
    few: id < 300 ? 2 : id % 5,
    ratio: id % 97 === 0 ? Number.NaN : (id % 11) / 2,
    big: BigInt(id % 9),
    word,
    line,
    maybeWord: id % 7 === 0 && id > 200 ? null : word,
    maybeLine: id % 13 === 0 ? null : line,
    maybeNumber: id % 4 === 0 ? null : id / 100,
    flag: id % 3 === 0,
    day: new Date(id % 6),
  };
});

const compare = (field, op, value, byTime?) => ({ is: 'comparison', field, op, value, byTime });
const and = (...terms) => ({ is: 'and', terms });
const not = (term) => ({ is: 'not', term });
const guard = (field, kind) => ({ is: 'guard', field, kind });
const ofText = (field, op, value) => and(guard(field, 'string'), compare(field, op, value));

const fields = fc.constantFrom(...Object.keys(TYPES), 'missing');
const constants = fc.constantFrom(...WORDS, 0, 1, 2, 3.5, 350, ['4'], true, false, null, undefined, Number.NaN);
const { condition: conditions } = fc.letrec((tie) => ({
  condition: fc.oneof(
    { maxDepth: 3 },
    {
      weight: 4,
      arbitrary: fc
        .tuple(fields, fc.constantFrom('<', '<=', '>', '>=', '===', '==', 'isTruthy'), constants)
        .map((parts) => compare(...parts)),
    },
    {
      weight: 3,
      arbitrary: fc
        .tuple(
          fc.constantFrom('word', 'line', 'maybeWord', 'maybeLine', 'few'),
          fc.constantFrom('startsWith', 'endsWith', 'includes'),
          fc.constantFrom(...WORDS),
        )
        .map((parts) => ofText(...parts)),
    },
    fc.constantFrom({ is: 'harmless' }, { is: 'unknown' }, and(guard('day', 'date'), compare('day', '===', 2, true))),
    tie('condition').map(not),
    {
      weight: 5,
      arbitrary: fc.record({
        is: fc.constantFrom('and', 'and', 'or'),
        terms: fc.array(tie('condition'), { minLength: 2, maxLength: 3 }),
      }),
    },
  ),
}));

const OPERATORS = {
  '<': (a, b) => a < b,
  '<=': (a, b) => a <= b,
  '>': (a, b) => a > b,
  '>=': (a, b) => a >= b,
  '===': (a, b) => a === b,
  // biome-ignore lint/suspicious/noDoubleEquals: it is the operator under test
  '==': (a, b) => a == b,
  isTruthy: (a) => Boolean(a),
};

/** Runs the condition as a filter would. It throws where that filter could have done something else. */
function passes(condition, row, harmless: boolean): boolean {
  const inner = (term) => passes(term, row, harmless);
  const { is, field, op, value } = condition;
  if (is === 'and' || is === 'or') return condition.terms[is === 'and' ? 'every' : 'some'](inner);
  if (is === 'not') return !inner(condition.term);
  if (is === 'harmless') return harmless;
  if (is === 'guard' && (condition.kind === 'date' || typeof row[field] === 'string')) return true;
  if (is !== 'comparison') throw new Error('It must run.');
  const held = condition.byTime ? row[field].getTime() : row[field];
  return op in OPERATORS ? OPERATORS[op](held, Array.isArray(value) ? BigInt(value[0]) : value) : held[op](value);
}

function mustBeKept(condition, row): boolean {
  try {
    return passes(condition, row, true) || passes(condition, row, false);
  } catch {
    return true;
  }
}

function fromBatch(encode) {
  const buffer = new RowBuffer(classes);
  for (const row of ROWS) buffer.append(row);
  const batch = encode(buffer.seal());
  return async (condition) => Array.from(new BatchScreen(condition).select(batch), (row) => ROWS[row]);
}

function fromParquet(encoding?) {
  const columnData = Object.entries(TYPES).map(([name, type]) => {
    return { name, type, data: ROWS.map((row) => row[name]), encoding };
  });
  const file = fileOf(new Uint8Array(parquetWriteBuffer({ columnData, rowGroupSize: 400, pageSize: 300 })));
  const { plan, task } = harness();
  const planned = plan('parquet', file);
  return async (condition) => {
    const rows = [];
    for await (const batch of readSplit((await planned).splits[0], task, { condition })) rows.push(...batch);
    return rows;
  };
}

describe.each([
  ['a batch', fromBatch((batch) => batch)],
  ['a cached batch', fromBatch(withDictionaries)],
  ['Parquet with dictionaries', fromParquet()],
  ['plain Parquet', fromParquet('PLAIN')],
])('screening %s', (_, screened) => {
  test('keeps, whole and in order, every row that could pass or throw', async () => {
    const holds = async (condition) => {
      const kept = await screened(condition);
      const ids = new Set(kept.map(({ id }) => id));
      expect(kept).toEqual(ROWS.filter((row) => ids.has(row.id) || mustBeKept(condition, row)));
    };
    await fc.assert(fc.asyncProperty(conditions, holds), { seed: 1, numRuns: Number(process.env.SCREEN_RUNS ?? 60) });
  });

  test.each([
    and(compare('ratio', '>=', 2), compare('word', '===', 'ab'), { is: 'unknown' }),
    and(compare('day', '<', 3), not(compare('flag', 'isTruthy', undefined)), compare('big', '>', ['4'])),
    and(compare('maybeNumber', '<', 1), compare('maybeWord', '==', null)),
    ofText('line', 'includes', 'timeout'),
    and(not(compare('maybeLine', '===', null)), ofText('maybeLine', 'includes', 'ab1')),
  ])('leaves only the rows that pass %#', async (condition) => {
    const wanted = ROWS.filter((row) => mustBeKept(condition, row));
    expect(wanted.length).toBeGreaterThan(0);
    expect(await screened(condition)).toEqual(wanted);
  });
});

test('a large dictionary of 64-bit integers is read in place, whole or screened', async () => {
  const rows = Array.from({ length: 40_000 }, (_, at) => {
    const stored = ((at * 7919) % 20_000) * (at % 2 ? 2 ** 20 : -3) + 1;
    return { id: stored, price: stored / 100, maybe: at % 1000 === 999 ? null : stored };
  });
  const column = (name, extra?) => ({ name, type: 'INT64', repetition_type: 'OPTIONAL', ...extra });
  const bytes = parquetWriteBuffer({
    schema: [
      { name: 'root', num_children: 3 },
      column('id'),
      column('price', { converted_type: 'DECIMAL', precision: 15, scale: 2 }),
      column('maybe'),
    ],
    columnData: ['id', 'price', 'maybe'].map((name) => ({
      name,
      encoding: 'RLE_DICTIONARY',
      data: rows.map((row) => (name === 'price' || row[name] === null ? row[name] : BigInt(row[name]))),
    })),
    rowGroupSize: rows.length,
  });
  const { plan, task } = harness();
  const [split] = (await plan('parquet', fileOf(new Uint8Array(bytes)), { int64: 'number' })).splits;
  for (const condition of [
    and(),
    compare('id', '<', -59_000),
    and(compare('price', '>', 2e8), compare('maybe', '<', 1)),
  ]) {
    const read = [];
    for await (const batch of readSplit(split, task, { condition })) read.push(...batch);
    expect(read.length).toBeGreaterThan(0);
    expect(JSON.stringify(read)).toBe(JSON.stringify(rows.filter((row) => mustBeKept(condition, row))));
  }
});
