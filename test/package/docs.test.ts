import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { lambdaRdd, ROOT } from '../support/command.js';
import { PAGES, programsIn } from './code-blocks.js';
import { compile, docsProject } from './docs-project.js';
import { CHECK_IMPORT, checkingResults } from './stated-results.js';

const programs = PAGES.flatMap(programsIn);

test('the programs compile against the published types', async () => {
  const sources = programs.map(({ where, extension, code }) => [`${where.replace(':', '-')}.m${extension}`, code]);
  expect(sources.length).toBeGreaterThan(0);
  using project = docsProject(Object.fromEntries(sources));
  expect(await compile(project.path)).toBe('');
});

test.concurrent.each(programs.map((program) => [program.where, program] as const))(
  'the program at %s runs in an empty folder, and gives the results that it states',
  async (_where, { extension, code }) => {
    using project = docsProject({ [`job.${extension}`]: CHECK_IMPORT + checkingResults(code) });
    const outcome = await lambdaRdd(['run', `job.${extension}`], { cwd: project.path });
    expect(outcome.code, outcome.stdout + outcome.stderr).toBe(0);
  },
);

const proseOf = (path: string) => readFileSync(path, 'utf8').replace(/```.*?```/gs, '');

/** The anchors that GitHub gives to a page's headings. */
const anchorsOf = (path: string) =>
  [...proseOf(path).matchAll(/^#+ (.*)$/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

test.each(PAGES)('the links of %s lead to files and headings', (page) => {
  const prose = proseOf(join(ROOT, page)).replace(/`[^`\n]*`/g, '');
  const targets = [...prose.matchAll(/\]\((?!\w+:)([^)]+)/g)].map(([, target]) => target);
  const broken = targets.filter((target) => {
    const [file, anchor] = target.split('#');
    const path = file ? join(ROOT, dirname(page), file) : join(ROOT, page);
    return !existsSync(path) || (anchor !== undefined && !anchorsOf(path).includes(anchor));
  });
  expect(broken).toEqual([]);
});

test('the README lists every page', () => {
  const readme = proseOf(join(ROOT, 'README.md'));
  expect(PAGES.filter((page) => page !== 'README.md' && !readme.includes(`](${page})`))).toEqual([]);
});
