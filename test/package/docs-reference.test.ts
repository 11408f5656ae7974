import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { pageOf, sectionsOf } from '../../scripts/reference/page.mjs';
import { readPublicApi } from '../../scripts/reference/public-api.mjs';
import { lambdaRdd, outputOf, ROOT } from '../support/command.js';
import { compile, docsProject } from './docs-project.js';
import { CHECK_IMPORT, checkingResults } from './stated-results.js';

const api = readPublicApi();
const entries = sectionsOf(api).flatMap(({ entries }) => entries);
const examples = entries.flatMap(({ heading, forms }) =>
  forms.filter(({ example }) => example).map(({ example }) => [heading, example]),
);

/** One program that runs each example in a folder of its own, and prints those that fail. */
const programOf = (examples: string[][]) => `${CHECK_IMPORT}
  import { mkdtempSync, readFileSync, writeFileSync } from 'node:fs';
  import { StorageLevel, ${api.functions.map(({ name }) => name).join(', ')} } from 'lambda-rdd';
  const sc = await createContext({ parallelism: 1 });
  const home = process.cwd();
  async function runExample(name: string, example: () => Promise<void>) {
    process.chdir(mkdtempSync(home + '/example-'));
    await example().catch((error) => console.log(name, error.message));
  }
  ${examples.map(([name, code]) => `await runExample(${JSON.stringify(name)}, async () => {\n${checkingResults(code)}\n});`).join('\n')}
  await sc.stop();`;

test('the page is what the doc comments give', () => {
  const page = readFileSync(join(ROOT, 'docs/reference.md'), 'utf8');
  expect(page, 'Run `npm run docs:reference`.').toBe(pageOf(api));
});

test('it has every method and function that the package has', async () => {
  const published = await import('../../dist/index.mjs');
  await using sc = await published.createContext({ parallelism: 1 });
  const methodsOf = (receiver: string, instance: object) =>
    Object.getOwnPropertyNames(Object.getPrototypeOf(instance))
      .filter((name) => name !== 'constructor')
      .map((name) => `${receiver}.${name}`);
  const functions = Object.keys(published).filter((name) => /^[a-z]/.test(name));
  const headings = entries.map(({ heading }) => heading);
  const all = [...functions, ...methodsOf('sc', sc), ...methodsOf('rdd', sc.range(1))];
  expect(all.filter((name) => !headings.includes(name))).toEqual([]);
});

test.concurrent('the examples compile', async () => {
  using project = docsProject({ 'examples.mts': programOf(examples) });
  expect(await compile(project.path)).toBe('');
});

test.concurrent('the examples give the results that they state, and a wrong one is caught', async () => {
  const wrong = ['wrong', 'await sc.range(3).count(); // => 4'];
  using project = docsProject({ 'examples.mts': programOf([...examples, wrong]) });
  const failures = await outputOf(lambdaRdd(['run', 'examples.mts'], { cwd: project.path }));
  expect(failures).toMatch(/^wrong [^\n]*\s+3 !== 4\s*$/);
});
