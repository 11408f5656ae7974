// Runs workloads on several engines in turn, checks that their answers agree, and prints one JSON line for each pair
// and then the table. --publish writes the table and its chart into docs/.
// node compare.mjs [--engines lambda-rdd,spark,pyspark,plain] [--runs 4] [--scale 1] [--publish] [WORKLOAD...]
import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { createReadStream, existsSync, mkdtempSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { parseArgs, promisify } from 'node:util';
import { commands, env, output } from './engines.mjs';
import { watchPeakMemory } from './peak-memory.mjs';
import { publish, ratiosOf, tableOf } from './results.mjs';

const CORE = ['hello', 'jobs', 'wordcount', 'cache', 'disk', 'checkpoint', 'sort', 'join', 'pagerank', 'logistic'];
const TABLES = ['csv', 'jsonl', 'parquet'];
const RECORDS = ['events', 'filters'];
const ALL = [...CORE, 'objects', ...RECORDS, ...TABLES];
const LACKS = {
  pyspark: ['logistic', 'objects', ...RECORDS, ...TABLES],
  plain: ['jobs', 'disk', 'checkpoint', 'objects', ...RECORDS, ...TABLES],
};
const text = (fallback) => ({ type: 'string', default: fallback });
const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { engines: text('lambda-rdd,spark'), runs: text('4'), scale: text('1'), publish: { type: 'boolean' } },
});
const data = `${tmpdir()}/lambda-rdd-bench-${values.scale}`;
const engines = values.engines.split(',');
const unknown = positionals.find((name) => !ALL.includes(name)) ?? engines.find((name) => !(name in commands));
if (unknown)
  throw new Error(`Unknown: ${unknown}. The workloads are ${ALL}, and the engines ${Object.keys(commands)}.`);

/** A number that stands for the bytes of a saved result, parts in order. */
async function digest(folder) {
  const hash = createHash('sha1');
  const parts = readdirSync(folder).filter((name) => name.startsWith('part-'));
  for (const part of parts.sort()) for await (const bytes of createReadStream(`${folder}/${part}`)) hash.update(bytes);
  return hash.digest().readUInt32BE(0);
}

function makeOnce(path, script) {
  if (existsSync(path)) return;
  console.error(`Making ${path}`);
  output(process.execPath, `${import.meta.dirname}/${script}`, `${path}.partial`, values.scale);
  renameSync(`${path}.partial`, path);
}

async function measure(workload, engine) {
  const out = mkdtempSync(`${tmpdir()}/bench-out-`);
  const [file, ...args] = commands[engine](data);
  const start = performance.now();
  const running = promisify(execFile)(file, [...args, workload, data, out, values.runs], { env, maxBuffer: 2 ** 26 });
  const peak = watchPeakMemory(running.child.pid);
  try {
    const { stdout } = await running;
    const elapsed = (performance.now() - start) / 1000;
    const peakMb = Math.round(peak());
    const runs = stdout.split('\n').flatMap((line) => (line.startsWith('{') ? JSON.parse(line) : []));
    if (runs.length !== Number(values.runs)) throw new Error(`${workload}: ${engine} printed ${stdout}`);
    const answers = await Promise.all(runs.map((run, i) => (workload === 'sort' ? digest(`${out}/${i}`) : run.answer)));
    const seconds = runs.map((run) => run.seconds);
    // `cold` is the whole process with one run: start, first run and shutdown. `warm` is the best run, the JIT warmed up.
    const cold = elapsed - seconds.slice(1).reduce((a, b) => a + b, 0);
    return { workload, engine, cold: +cold.toFixed(3), warm: +Math.min(...seconds).toFixed(3), peakMb, answers };
  } finally {
    peak();
    rmSync(out, { recursive: true });
  }
}

makeOnce(data, 'make-data.mjs');
const results = [];
for (const workload of positionals.length ? positionals : ALL) {
  if (TABLES.includes(workload)) makeOnce(`${data}/tables`, 'make-tables.mjs');
  if (workload === 'objects') makeOnce(`${data}/visits.txt`, 'make-visits.mjs');
  if (RECORDS.includes(workload)) makeOnce(`${data}/records`, 'make-records.mjs');
  let agreed;
  for (const engine of engines.filter((name) => !LACKS[name]?.includes(workload))) {
    const { answers, ...result } = await measure(workload, engine);
    agreed ??= answers[0];
    const wrong = answers.findIndex((answer) => !(Math.abs(answer - agreed) <= 1e-11 * Math.abs(agreed)));
    if (wrong >= 0) throw new Error(`${workload}: ${engine} gave ${answers[wrong]}, not ${agreed}`);
    console.log(JSON.stringify({ ...result, answer: agreed }));
    results.push(result);
  }
}

const ratios = ratiosOf(results);
if (ratios.length > 0) console.log(`\n${tableOf(ratios)}`);
if (values.publish) {
  if (ratios.length < ALL.length || values.scale !== '1')
    throw new Error('Only a whole run at scale 1 can be published.');
  publish(ratios);
}
