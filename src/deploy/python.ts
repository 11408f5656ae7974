import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { BackendError } from '../errors.js';
import { installOnce, type Progress, run, succeeds } from './tools.js';

export interface PythonPackages {
  readonly name: string;
  /** A file that pins every package, dependencies included. */
  readonly requirements: string;
  /** The folder of a package of our own. */
  readonly source?: string;
}

function findPython(): string {
  const check = 'import sys; sys.exit(sys.version_info < (3, 11))';
  const python = ['python3.11', 'python3', 'python'].find((name) => succeeds(name, '-c', check));
  if (python) return python;
  throw new BackendError('LocalStack needs Python 3.11. Install it, or uv, which fetches it, and try again.');
}

function sourceTexts(folder: string): string[] {
  const files = readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter((name) =>
    /\.(py|mjs|toml)$/.test(name),
  );
  return files.sort().map((name) => readFileSync(join(folder, name), 'utf8'));
}

/** The interpreter of a cached environment with these packages, installed by uv if it is there and by pip if not. */
export async function pythonWith({ name, requirements, source }: PythonPackages, progress?: Progress): Promise<string> {
  const recipe = [readFileSync(requirements, 'utf8'), ...(source ? sourceTexts(source) : [])].join('\0');
  const packages = ['--no-deps', '-r', requirements, ...(source ? [source] : [])];
  const environment = await installOnce(name, recipe, async (folder) => {
    const python = join(folder, 'bin/python');
    if (succeeds('uv', '--version')) {
      progress?.(`Installing ${name} with uv, once`);
      await run('make a Python environment', ['uv', 'venv', '--no-project', '--python', '3.11', folder]);
      await run(`install ${name}`, ['uv', 'pip', 'install', '--python', python, ...packages]);
    } else {
      progress?.(`Installing ${name} with pip, once (uv is quicker, if you install it)`);
      await run('make a Python environment', [findPython(), '-m', 'venv', folder]);
      await run(`install ${name}`, [python, '-m', 'pip', 'install', '--no-compile', ...packages]);
    }
  });
  return join(environment, 'bin/python');
}
