import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { lambdaRdd, ROOT } from '../support/command.js';
import { compile, docsProject } from './docs-project.js';

/** Standard output and standard error arrive apart, so the order of their lines is not compared. */
const linesOf = (text: string) => text.split('\n').filter(Boolean).sort();

test('following the tutorial in an empty folder prints what it shows', async () => {
  const page = readFileSync(join(ROOT, 'docs/tutorial.md'), 'utf8');
  using project = docsProject({ 'package.json': '{ "type": "module" }' });
  const cwd = project.path;
  for (const [, kind, text] of page.matchAll(/^```(ts file|console)\n(.*?)^```/gms)) {
    if (kind === 'ts file') {
      writeFileSync(join(cwd, text.match(/^\/\/ (\S+)\n/)[1]), text);
      continue;
    }
    for (const step of text.split('$ npx lambda-rdd ').slice(1)) {
      const [command, ...shown] = step.split('\n');
      const { code, stdout, stderr } = await lambdaRdd(command.split(' '), { cwd });
      expect(code, stderr).toBe(0);
      expect.soft(linesOf((stderr + stdout).replaceAll(cwd, '…')), command).toEqual(linesOf(shown.join('\n')));
    }
  }
  expect(existsSync(join(cwd, 'report.html'))).toBe(true);
  expect(await compile(cwd)).toBe('');
});
