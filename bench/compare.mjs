// Runs workloads on several engines in turn, checks that their answers agree, and prints one JSON line per pair.
// node compare.mjs [--engines lambda-rdd,spark,pyspark,plain] [--runs 3] [--scale 1] [WORKLOAD...]
// Spark needs Java 17 and a Python with pyspark: name it in BENCH_PYTHON.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdtempSync, readdirSync, readFileSync, renameSync, rmSync, statSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { parseArgs } from 'node:util';

const CORE = ['hello', 'jobs', 'wordcount', 'cache', 'disk', 'checkpoint', 'sort', 'join', 'pagerank', 'logistic'];
const TABLES = ['csv', 'jsonl', 'parquet'];
const ALL = [...CORE, ...TABLES];
const LACKS = { pyspark: ['logistic', ...TABLES], plain: ['jobs', 'disk', 'checkpoint', ...TABLES] };
const text = (fallback) => ({ type: 'string', default: fallback });
const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { engines: text('lambda-rdd,spark'), runs: text('3'), scale: text('1') },
});
const here = import.meta.dirname;
const data = `${tmpdir()}/lambda-rdd-bench-${values.scale}`;
const python = process.env.BENCH_PYTHON ?? 'python3';
const env = { ...process.env, SPARK_LOCAL_IP: '127.0.0.1', SPARK_LOCAL_HOSTNAME: 'localhost', PYSPARK_PYTHON: python };
const output = (file, ...args) =>
  execFileSync(file, args, { env, encoding: 'utf8', stdio: ['ignore', 'pipe', 'pipe'] }).trim();

function sparkSubmit() {
  env.SPARK_HOME ??= output(python, '-c', 'import pyspark; print(pyspark.__path__[0])');
  const settings = [
    'spark.ui.enabled=false',
    'spark.serializer=org.apache.spark.serializer.KryoSerializer',
    'spark.driver.extraJavaOptions=-XX:+UseParallelGC',
  ];
  return [
    `${env.SPARK_HOME}/bin/spark-submit`,
    '--master',
    `local[${availableParallelism()}]`,
    '--driver-memory',
    '12g',
    ...settings.flatMap((s) => ['--conf', s]),
  ];
}

const commands = {
  'lambda-rdd': () => [process.execPath, `${here}/lambda-rdd.mjs`],
  plain: () => [process.execPath, '--max-old-space-size=12000', `${here}/plain.mjs`],
  pyspark: () => [...sparkSubmit(), `${here}/workloads.py`],
  spark() {
    const [submit, source, jar] = [sparkSubmit(), `${here}/Workloads.scala`, `${data}/workloads.jar`];
    if (!existsSync(jar) || statSync(jar).mtimeMs < statSync(source).mtimeMs) {
      output('java', '-cp', `${env.SPARK_HOME}/jars/*`, 'scala.tools.nsc.Main', '-usejavacp', '-d', jar, source);
    }
    return [...submit, '--class', 'Workloads', jar];
  },
};

/** A number that stands for the bytes of a saved result, parts in order. */
function digest(folder) {
  const hash = createHash('sha1');
  for (const part of readdirSync(folder)
    .filter((f) => f.startsWith('part-'))
    .sort())
    hash.update(readFileSync(`${folder}/${part}`));
  return hash.digest().readUInt32BE(0);
}

function makeOnce(folder, script) {
  if (existsSync(folder)) return;
  output(process.execPath, `${here}/${script}`, `${folder}.partial`, values.scale);
  renameSync(`${folder}.partial`, folder);
}

makeOnce(data, 'make-data.mjs');
for (const workload of positionals.length ? positionals : ALL) {
  if (TABLES.includes(workload)) makeOnce(`${data}/tables`, 'make-tables.mjs');
  let agreed;
  for (const engine of values.engines.split(',').filter((name) => !LACKS[name]?.includes(workload))) {
    const out = mkdtempSync(`${tmpdir()}/bench-out-`);
    const command = commands[engine]();
    const start = performance.now();
    const printed = output(...command, workload, data, out, values.runs);
    const elapsed = (performance.now() - start) / 1000;
    const runs = printed
      .split('\n')
      .filter((line) => line.startsWith('{'))
      .map((line) => JSON.parse(line));
    for (const [i, run] of runs.entries()) {
      const answer = workload === 'sort' ? digest(`${out}/${i}`) : run.answer;
      agreed ??= answer;
      if (!(Math.abs(answer - agreed) <= 1e-11 * Math.abs(agreed)))
        throw new Error(`${workload}: ${engine} gave ${answer}, not ${agreed}`);
    }
    rmSync(out, { recursive: true });
    const seconds = runs.map((run) => run.seconds);
    // `cold` is the whole process with one run: start, first run and shutdown. `warm` is the best run, the JIT warmed up.
    const cold = elapsed - seconds.slice(1).reduce((a, b) => a + b, 0);
    console.log(
      JSON.stringify({
        workload,
        engine,
        cold: +cold.toFixed(3),
        warm: +Math.min(...seconds).toFixed(3),
        answer: agreed,
      }),
    );
  }
}
