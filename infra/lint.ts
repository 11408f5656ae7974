// Checks the Python here with ruff and mypy, which it installs once.
import { devNull } from 'node:os';
import { join } from 'node:path';
import { pythonWith } from '../src/deploy/python.js';
import { run } from '../src/deploy/tools.js';

const cwd = join(import.meta.dirname, 'localstack');
const python = await pythonWith({ name: 'linters', requirements: join(cwd, 'requirements-lint.txt') }, console.error);
const checks = [
  ['ruff', 'check', '--no-cache'],
  ['ruff', 'format', '--no-cache', '--diff'],
  ['mypy', '--cache-dir', devNull, 'launch.py', 'plugin/localstack_node'],
];
for (const check of checks) {
  await run(`pass ${check[0]}`, [python, '-m', ...check], { cwd, interactive: true }).catch(() => {
    process.exitCode = 1;
  });
}
