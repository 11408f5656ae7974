import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { writeFiles } from '../closure/project.js';
import { execute, outputOf, projectFolder } from '../support/command.js';

const JOB = `
  import { readFileSync, appendFileSync } from 'node:fs';
  import { readFile } from 'node:fs/promises';
  import { createContext, perContainer } from 'lambda-rdd';
  const results = {};
  async function run(name, job) {
    const sc = await createContext({ parallelism: 1, checkpointDir: 'checkpoints' });
    sc.on('warning', () => {});
    sc.on('checkpoint', ({ resumed, reason }) => (results[name] = { resumed, reason }));
    const rate = await job(sc.parallelize(['EUR'])).catch(() => 'refused');
    results[name] = { ...results[name], rate };
    await sc.stop();
  }
  const once = perContainer(() => Number(readFileSync('once.txt', 'utf8')));
  for (const [name, f] of Object.entries({
    destructured: async () => (await import('./destructured.mjs')).rate,
    namedByData: (currency) => Number(process.env['RATE_' + currency] ?? 2),
    json: async () => (await import('./json.mjs')).rate,
    workspace: async () => (await import('lib')).rate,
    reinstalled: async () => (await import('dep')).rate,
    read: async () => Number(await readFile('rate.txt', 'utf8')),
    once: () => once(),
  })) {
    // An earlier job loads it, so that the checkpoint's own task reads nothing.
    await run(name, (rdd) => rdd.mapAsync(f).count().then(() => rdd.mapAsync(f).checkpoint({ name }).first()));
  }
  const own = () => (appendFileSync('log.txt', 'x'), readFileSync('log.txt').length);
  await run('own', (rdd) => rdd.map(own).checkpoint({ name: 'own' }).map(() => readFileSync('later.txt')).count());
  console.log(JSON.stringify(results));`;

test('what tasks load or read by themselves stops a resume once it changes, and only then', async () => {
  const manifest = (name: string) => JSON.stringify({ name, version: '1.0.0', type: 'module', main: 'index.js' });
  using project = projectFolder({
    'job.mjs': JOB,
    'destructured.mjs': 'const { APP_RATE } = process.env; export const rate = Number(APP_RATE);',
    'json.mjs': `import { createRequire } from 'node:module';
      export const { rate } = createRequire(import.meta.url)('./config.json');`,
    'packages/lib/package.json': manifest('lib'),
    'packages/lib/index.js': "export { rate } from '../shared.mjs';",
    'node_modules/dep/package.json': manifest('dep'),
  });
  symlinkSync('../packages/lib', join(project.path, 'node_modules/lib'));
  const sources = {
    destructured: 'APP_RATE',
    json: 'config.json',
    workspace: 'the package lib',
    reinstalled: 'the package dep',
    read: 'rate.txt',
    once: 'once.txt',
  };
  async function run(rate: number, later: string, more = {}) {
    writeFiles(project.path, {
      'config.json': JSON.stringify({ rate }),
      'packages/shared.mjs': `export const rate = ${rate};`,
      'node_modules/dep/index.js': `export const rate = ${rate};`,
      'rate.txt': `${rate}`,
      'once.txt': `${rate}`,
      'later.txt': later,
    });
    const env = { APP_RATE: `${rate}`, UNREAD: later, ...more };
    return JSON.parse(await outputOf(execute(process.execPath, ['job.mjs'], { cwd: project.path, env })));
  }
  const all = (result: object) => Object.fromEntries(Object.keys(sources).map((name) => [name, result]));
  expect(await run(2, 'a')).toMatchObject(all({ rate: 2, resumed: false }));
  expect(await run(2, 'b')).toMatchObject({ ...all({ rate: 2, resumed: true }), own: { resumed: true } });
  const changed = await run(3, 'b', { RATE_EUR: '3' });
  expect(changed).toMatchObject(all({ rate: 3, resumed: false }));
  expect(changed.namedByData.rate).toBeOneOf([3, 'refused']);
  for (const [name, source] of Object.entries(sources)) expect(changed[name].reason).toContain(source);
});

test('a checkpoint is not resumed in another locale', async () => {
  using project = projectFolder({
    'job.mjs': `
      import { createContext } from 'lambda-rdd';
      const sc = await createContext({ parallelism: 1, checkpointDir: 'checkpoints' });
      console.log(await sc.range(1).map(() => (0.5).toLocaleString()).checkpoint({ name: 'half' }).first());
      await sc.stop();`,
  });
  const run = (LC_ALL: string) => execute(process.execPath, ['job.mjs'], { cwd: project.path, env: { LC_ALL } });
  expect(await run('en_US.UTF-8')).toMatchObject({ stdout: '0.5\n' });
  expect(await run('de_DE.UTF-8')).toMatchObject({
    stdout: '0,5\n',
    stderr: expect.stringMatching(/the locale changed/),
  });
});
