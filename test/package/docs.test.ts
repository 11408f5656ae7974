import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { execute, lambdaRdd, outputOf, projectFolder, ROOT } from '../support/command.js';
import { PAGES, programsIn } from './code-blocks.js';

const PACKAGES = ['lambda-rdd', 'aws-cdk-lib', 'constructs', 'jieba-wasm', '@types/node'];
const programs = PAGES.flatMap(programsIn);

beforeAll(() => outputOf(execute(process.execPath, ['scripts/build.mjs', '--types'])));

test('the programs compile against the published types', async () => {
  const compilerOptions = { strict: true, module: 'nodenext', target: 'es2023', types: ['node'], skipLibCheck: true };
  const sources = programs.map(({ where, extension, code }) => [`${where.replace(':', '-')}.m${extension}`, code]);
  expect(sources.length).toBeGreaterThan(0);
  using project = projectFolder(
    { 'tsconfig.json': JSON.stringify({ compilerOptions }), ...Object.fromEntries(sources) },
    PACKAGES,
  );
  const tsc = join(ROOT, 'node_modules/typescript/bin/tsc');
  expect(await outputOf(execute(process.execPath, [tsc, '--noEmit'], { cwd: project.path }))).toBe('');
});

test.concurrent.each(programs.map((program) => [program.where, program] as const))(
  'the program at %s runs in an empty folder',
  async (_where, { extension, code }) => {
    using project = projectFolder({ [`job.${extension}`]: code }, PACKAGES);
    const outcome = await lambdaRdd(['run', `job.${extension}`], { cwd: project.path });
    expect(outcome.code, outcome.stderr).toBe(0);
  },
);

test.each(PAGES)('the links of %s lead to files', (page) => {
  const prose = readFileSync(join(ROOT, page), 'utf8').replace(/```.*?```|`[^`\n]*`/gs, '');
  const targets = [...prose.matchAll(/\]\((?!\w+:|#)([^)#]+)/g)].map(([, target]) => target);
  expect(targets.filter((target) => !existsSync(join(ROOT, dirname(page), target)))).toEqual([]);
});
