import { createHash } from 'node:crypto';
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import fc from 'fast-check';
import { parquetWriteFile } from 'hyparquet-writer';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { useContext } from '../support/context.js';
import { CARRIERS, FILTERS, JOBS, OBSERVERS } from './pieces.js';

// With one container, the first error is the same in both.
const on = useContext({ parallelism: 1, maxAttempts: 1 });
const off = useContext({ parallelism: 1, maxAttempts: 1, optimize: false });
const RUNS = Number(process.env.OPTIMIZER_RUNS ?? 8);
const SEED = Number(process.env.OPTIMIZER_SEED ?? 1);

const TEXTS = ['\u{1f600}', '\uffff!', '7', '', 'x'];
// In the order of their ids, so that statistics tell row groups apart. The padding makes a join drop rows first.
const ROWS = Array.from({ length: 600 }, (_, id) => ({
  id,
  n: id === 130 ? null : id === 250 ? Number.NaN : id,
  big: BigInt(id),
  text: id === 470 ? null : id >= 560 ? TEXTS[id % 5] : `k${String(id).padStart(3, '0')}`,
  day: id === 333 ? null : new Date(Date.UTC(2024, 0, 1 + Math.floor(id / 10))),
  user: id === 590 ? null : { name: `u${id % 11}`, age: id % 60 },
  tags: ['a', 'bb'].slice(id % 3),
  pad: createHash('sha512').update(`${id}`).digest('base64').repeat(2),
  part: id < 200 ? 'a' : id < 400 ? 'b' : 'c',
}));
const folder = mkdtempSync(`${tmpdir()}/lambda-rdd-test-`);
afterAll(() => rmSync(folder, { recursive: true }));

beforeAll(async () => {
  const TYPES = {
    id: 'INT32',
    n: 'DOUBLE',
    big: 'INT64',
    text: 'STRING',
    day: 'TIMESTAMP',
    pad: 'STRING',
    part: 'STRING',
  };
  const write = (filename, rows, names) => {
    const columnData = names.map((name) => ({ name, type: TYPES[name], data: rows.map((row) => row[name]) }));
    parquetWriteFile({ filename, columnData, rowGroupSize: 40 });
  };
  write(`${folder}/groups.parquet`, ROWS, Object.keys(TYPES));
  // One file has the folders' column too, and its own values come first.
  for (const [at, part] of ['a', 'b', 'zz'].entries()) {
    mkdirSync(`${folder}/foreign/part=${part}`, { recursive: true });
    const names = Object.keys(TYPES).slice(0, at === 2 ? undefined : -1);
    write(
      `${folder}/foreign/part=${part}/0.parquet`,
      ROWS.filter(({ id }) => id % 3 === at),
      names,
    );
  }
  const rows = off().parallelize(ROWS, 1);
  await rows.saveAsParquet(`${folder}/parquet`, { partitionBy: ['part'] });
  await rows
    .map(({ big, ...row }) => ({ ...row, n: row.n || 0 }))
    .saveAsJsonLines(`${folder}/json`, { partitionBy: ['part'] });
  await rows
    .map(({ user, tags, ...row }) => ({ ...row, n: row.n || null }))
    .saveAsCsv(`${folder}/csv`, { partitionBy: ['part'] });
});

const SOURCES = [
  (sc) => sc.parquet(`${folder}/groups.parquet`, 2),
  (sc) => sc.parquet(`${folder}/foreign`),
  (sc) => sc.parquet(`${folder}/parquet`, 2),
  (sc) => sc.jsonLines(`${folder}/json`),
  (sc) => sc.csv(`${folder}/csv`, { types: { id: 'number', n: 'number', big: 'bigint', day: 'date' } }),
  (sc) => sc.parallelize(ROWS, 2),
  (sc) => sc.parallelize(ROWS, 1).cache(),
];

/** Two jobs on one RDD, so that the second meets the shuffles and caches that the first has left. */
async function outcomeOf(sc, { source, filters, carriers, observers }) {
  const seen = sc.accumulator(0);
  const small = sc.parallelize(ROWS.slice(0, 20), 1);
  let rdd = SOURCES[source](sc);
  for (const filter of filters) rdd = rdd.filter(FILTERS[filter](seen));
  for (const carrier of carriers) rdd = CARRIERS[carrier](rdd, seen, small);
  const results = [];
  try {
    for (const observer of observers)
      results.push(await (observer < 0 ? rdd.count() : rdd.map(OBSERVERS[observer]).collect()));
    return { results, seen: seen.value };
  } catch (error) {
    if (error.name !== 'TaskError') throw error;
    return { results, thrown: `${error.cause.name}: ${error.cause.message}` };
  }
}

async function expectSameOutcome(pipeline) {
  const [optimized, plain] = await Promise.all([outcomeOf(on(), pipeline), outcomeOf(off(), pipeline)]);
  expect(optimized, JSON.stringify(pipeline)).toStrictEqual(plain);
}

const indexOf = ({ length }) => fc.noBias(fc.nat(length - 1));

test('each filter keeps the same rows of Parquet, whatever is skipped', async () => {
  for (const filter of FILTERS.keys()) {
    await expectSameOutcome({ source: filter % 2 ? 0 : 1, filters: [filter], carriers: [], observers: [0] });
  }
});

test('each filter keeps the same rows of a cache, whatever is screened out', async () => {
  for (const filter of FILTERS.keys()) {
    await expectSameOutcome({ source: 6, filters: [filter], carriers: [], observers: [0] });
  }
});

test('each way to look at a row sees the same', async () => {
  for (const observer of OBSERVERS.keys()) {
    await expectSameOutcome({ source: 2, filters: [0], carriers: [], observers: [observer] });
  }
});

test('a function sees what another has changed in an object that both captured', async () => {
  const run = (sc) => {
    const state = { limit: 10, key: 'id', until: new Date('2024-01-03') };
    return SOURCES[0](sc)
      .filter((r) => r.id < state.limit && r.day < state.until)
      .map((r) => r[state.key])
      .map((value) => {
        Object.assign(state, { limit: state.limit + 1, key: 'text' }).until.setUTCHours(24);
        return value;
      })
      .collect();
  };
  const plain = await run(off());
  expect(plain.length).toBeGreaterThan(200);
  expect(await run(on())).toEqual(plain);
});

test.each(Object.entries(JOBS))('%s', async (_, job) => {
  const [optimized, plain] = await Promise.all([on(), off()].map((sc) => job(SOURCES[0](sc), sc)));
  expect(plain.length).toBeGreaterThan(0);
  expect(optimized).toStrictEqual(plain);
});

test('random pipelines give the same rows, order, accumulators and errors', async () => {
  const pipelines = fc.record({
    source: indexOf(SOURCES),
    filters: fc.array(indexOf(FILTERS), { maxLength: 2 }),
    carriers: fc.array(indexOf(CARRIERS), { maxLength: 3 }),
    // Most often one that reads few fields, since that is when most is left out.
    observers: fc.tuple(fc.noBias(fc.integer({ min: -1, max: 14 })), indexOf(OBSERVERS)),
  });
  await fc.assert(fc.asyncProperty(pipelines, expectSameOutcome), { seed: SEED, numRuns: RUNS, endOnFailure: true });
  expect(on().metrics().shuffleBytes).not.toBe(off().metrics().shuffleBytes);
}, 600_000);
