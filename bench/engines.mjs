// How each engine is started. Spark needs Java 17; it is installed on first use unless BENCH_PYTHON has it.
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, statSync } from 'node:fs';
import { availableParallelism, homedir } from 'node:os';
import { join } from 'node:path';

export const SPARK_VERSION = '4.3.0';
const SPARK_SETTINGS = [
  'spark.ui.enabled=false',
  'spark.serializer=org.apache.spark.serializer.KryoSerializer',
  'spark.driver.extraJavaOptions=-XX:+UseParallelGC',
];

const here = import.meta.dirname;
export const env = {
  ...process.env,
  LAMBDA_RDD_BACKEND: 'local',
  AWS_EC2_METADATA_DISABLED: 'true',
  AWS_ENDPOINT_URL: 'http://127.0.0.1:9',
  SPARK_LOCAL_IP: '127.0.0.1',
  SPARK_LOCAL_HOSTNAME: 'localhost',
};

export const output = (file, ...args) =>
  execFileSync(file, args, { env, encoding: 'utf8', stdio: ['ignore', 'pipe', 'pipe'] }).trim();

/** The Python of an environment that has these packages. `module` tells whether they are there. */
export function pythonWith(name, module, packages) {
  const venv = join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'lambda-rdd', name);
  const python = join(venv, 'bin/python');
  if (spawnSync(python, ['-c', `import ${module}`]).status !== 0) {
    console.error(`Installing ${packages.join(' and ')} in ${venv}`);
    output('python3', '-m', 'venv', venv);
    output(python, '-m', 'pip', 'install', '--quiet', ...packages);
  }
  return python;
}

export function sparkSubmit() {
  if (spawnSync('java', ['-version']).status !== 0)
    throw new Error('Spark needs Java 17 or later: put `java` on the PATH.');
  env.PYSPARK_PYTHON =
    process.env.BENCH_PYTHON ?? pythonWith(`spark-${SPARK_VERSION}`, 'pyspark', [`pyspark==${SPARK_VERSION}`]);
  env.SPARK_HOME = output(env.PYSPARK_PYTHON, '-c', 'import pyspark; print(pyspark.__path__[0])');
  const settings = SPARK_SETTINGS.flatMap((setting) => ['--conf', setting]);
  return [
    `${env.SPARK_HOME}/bin/spark-submit`,
    '--master',
    `local[${availableParallelism()}]`,
    '--driver-memory',
    '12g',
    ...settings,
  ];
}

/** By engine: its command, given the data's folder. */
export const commands = {
  'lambda-rdd': () => [process.execPath, `${here}/lambda-rdd.mjs`],
  plain: () => [process.execPath, '--max-old-space-size=12000', `${here}/plain.mjs`],
  pyspark: () => [...sparkSubmit(), `${here}/workloads.py`],
  spark(data) {
    const [submit, source, jar] = [sparkSubmit(), `${here}/Workloads.scala`, `${data}/workloads.jar`];
    if (!existsSync(jar) || statSync(jar).mtimeMs < statSync(source).mtimeMs) {
      output('java', '-cp', `${env.SPARK_HOME}/jars/*`, 'scala.tools.nsc.Main', '-usejavacp', '-d', jar, source);
    }
    return [...submit, '--class', 'Workloads', jar];
  },
};
