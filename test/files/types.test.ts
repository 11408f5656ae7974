import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';

test('the types option types the rows', () => {
  const command = ['node_modules/typescript/bin/tsc', '-p', import.meta.dirname];
  expect(spawnSync(process.execPath, command, { encoding: 'utf8' })).toMatchObject({ stdout: '', status: 0 });
});
