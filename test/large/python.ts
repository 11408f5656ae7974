import { execFileSync, spawnSync } from 'node:child_process';
import { homedir } from 'node:os';
import { join } from 'node:path';

const cache = join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'lambda-rdd');
let found: string | undefined;

/** BENCH_PYTHON if it has the modules, or else a Python that is given the requirements on first use. */
function findPython(name: string, modules: string, requirements: string): string {
  const own = join(cache, name, 'bin/python');
  const hasModules = (python: string) => spawnSync(python, ['-c', `import ${modules}`]).status === 0;
  const ready = [process.env.BENCH_PYTHON, own].find((python) => python && hasModules(python));
  if (ready) return ready;
  execFileSync('python3', ['-m', 'venv', join(cache, name)], { stdio: 'inherit' });
  execFileSync(own, ['-m', 'pip', 'install', '-q', '--no-compile', '-r', join(import.meta.dirname, requirements)], {
    stdio: 'inherit',
  });
  return own;
}

/** Has deltalake and pyiceberg write tables into a folder, and gives the rows that they read from each. */
export function writeLakes(folder: string): Record<string, unknown[]> {
  const python = findPython('lake-venv', 'deltalake, pyiceberg', 'lake-requirements.txt');
  const options = { encoding: 'utf8', stdio: 'pipe', env: { ...process.env, TZ: 'UTC' } } as const;
  return JSON.parse(execFileSync(python, [join(import.meta.dirname, 'lakes.py'), folder], options));
}

/** Runs a command of peers.py, and gives the JSON that it prints last. */
export function peers(...args: string[]) {
  found ??= findPython('test-venv', 'duckdb, pyarrow, pyspark', 'requirements.txt');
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
