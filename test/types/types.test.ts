import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';

test('pairs are inferred, and misuse does not compile', () => {
  const tsc = spawnSync(process.execPath, ['node_modules/typescript/bin/tsc', '-p', import.meta.dirname], {
    encoding: 'utf8',
  });
  expect({ output: tsc.stdout + tsc.stderr, status: tsc.status }).toEqual({ output: '', status: 0 });
});
