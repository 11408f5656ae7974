import { execFileSync, spawnSync } from 'node:child_process';
import { homedir } from 'node:os';
import { join } from 'node:path';

const venv = join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'lambda-rdd', 'test-venv');
const hasPeers = (python: string) => spawnSync(python, ['-c', 'import pyarrow, pyspark']).status === 0;
let found: string | undefined;

/** BENCH_PYTHON if it has pyarrow and pyspark, or else a Python that is given them on first use. */
function findPython(): string {
  const own = join(venv, 'bin/python');
  const ready = [process.env.BENCH_PYTHON, own].find((python) => python && hasPeers(python));
  if (ready) return ready;
  execFileSync('python3', ['-m', 'venv', venv], { stdio: 'inherit' });
  execFileSync(own, ['-m', 'pip', 'install', '-q', '-r', join(import.meta.dirname, 'requirements.txt')], {
    stdio: 'inherit',
  });
  return own;
}

/** Runs a command of peers.py, and gives the JSON that it prints last. */
export function peers(...args: string[]) {
  found ??= findPython();
  const env = {
    ...process.env,
    SPARK_LOCAL_IP: '127.0.0.1',
    SPARK_LOCAL_HOSTNAME: 'localhost',
    PYSPARK_PYTHON: found,
    TZ: 'UTC',
    // Spark runs for seconds here, too few for the optimising compiler to pay.
    JAVA_TOOL_OPTIONS: '-XX:TieredStopAtLevel=1 -XX:+UseSerialGC',
  };
  const options = { env, encoding: 'utf8', maxBuffer: 2 ** 28, stdio: 'pipe' } as const;
  const printed = execFileSync(found, [join(import.meta.dirname, 'peers.py'), ...args], options);
  return JSON.parse(printed.trimEnd().split('\n').at(-1));
}
