// Runs TPC-H queries on lambda-rdd, Spark SQL and DuckDB in turn, checks that their answers agree, and prints the table.
// --publish writes it into docs/performance.md.
// node compare.mjs [--runs 3] [--scale 1] [--publish] [QUERY...]
import { existsSync, renameSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname } from 'node:path';
import { parseArgs } from 'node:util';
import { output, pythonWith, SPARK_VERSION, sparkSubmit } from '../engines.mjs';
import { machine, markdownTable, publishFigures, seconds, times } from '../results.mjs';
import { QUERIES } from './queries.mjs';

const DUCKDB_VERSION = '2.0.1';
const text = (fallback) => ({ type: 'string', default: fallback });
const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { runs: text('3'), scale: text('1'), publish: { type: 'boolean' } },
});
const names = positionals.length > 0 ? positionals : Object.keys(QUERIES);
const unknown = names.find((name) => !Object.hasOwn(QUERIES, name));
if (unknown) throw new Error(`Unknown: ${unknown}. The queries are ${Object.keys(QUERIES)}.`);
if (values.publish && (positionals.length > 0 || values.scale !== '1'))
  throw new Error('Only a whole run at scale 1 can be published.');

const python = pythonWith('tpch-tools', 'duckdb', [`duckdb==${DUCKDB_VERSION}`, 'tpchgen-cli==4.0.0']);
const data = `${tmpdir()}/lambda-rdd-tpch-${values.scale}`;
if (!existsSync(data)) {
  console.error(`Making ${data}`);
  output(`${dirname(python)}/tpchgen-cli`, 'parquet', '--overwrite', '-s', values.scale, '-o', `${data}.partial`);
  renameSync(`${data}.partial`, data);
}

const here = import.meta.dirname;
const runsOf = (...command) =>
  output(...command, data, values.runs, ...names)
    .split('\n')
    .flatMap((line) => (line.startsWith('{') ? JSON.parse(line) : []));
const runs = {
  ours: runsOf(process.execPath, `${here}/lambda-rdd.mjs`),
  spark: runsOf(...sparkSubmit(), `${here}/run-sql.py`, 'spark'),
  duckdb: runsOf(python, `${here}/run-sql.py`, 'duckdb'),
};

/** Spark rounds an average of decimals to six places. */
function agree(a, b) {
  if (Array.isArray(a)) return a.length === b.length && a.every((item, index) => agree(item, b[index]));
  return typeof a === 'number' ? Math.abs(a - b) <= 1e-6 + 1e-10 * Math.abs(a) : a === b;
}

const best = names.map((name) => {
  const { rows } = runs.duckdb.find(({ query }) => query === name);
  const entries = Object.entries(runs).map(([engine, all]) => {
    const own = all.filter(({ query }) => query === name);
    const wrong = own.find((run) => !agree(rows, run.rows));
    if (wrong) throw new Error(`${name}: ${engine} gave ${JSON.stringify(wrong.rows)}, not ${JSON.stringify(rows)}`);
    return [engine, Math.min(...own.map((run) => run.seconds))];
  });
  return { name, ...Object.fromEntries(entries) };
});

const mean = (engine) => Math.exp(best.reduce((sum, row) => sum + Math.log(row[engine]), 0) / best.length);
const rows = [
  ...best,
  { name: 'geometric mean', ours: mean('ours'), spark: mean('spark'), duckdb: mean('duckdb') },
].map(({ name, ours, spark, duckdb }) => [
  name[0].toUpperCase() + name.slice(1),
  ...[ours, spark, duckdb].map(seconds),
  `**${times(spark / ours)}**`,
  times(ours / duckdb),
]);
const header = ['Query', 'Ours, s', 'Spark SQL, s', 'DuckDB, s', 'Faster than Spark SQL', 'Slower than DuckDB'];
const figures = `${markdownTable(header, rows)}\n\n${machine()}, Spark ${SPARK_VERSION}, DuckDB ${DUCKDB_VERSION}.`;
console.log(figures);
if (values.publish) publishFigures('tpch', figures);
