import { execFile } from 'node:child_process';
import { realpathSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { beforeAll, test } from 'vitest';
import { scratch } from './harness.js';
import { createProject, fixture, writeFiles } from './project.js';

const project = realpathSync(scratch);
const modules = join(import.meta.dirname, '../../node_modules');
const tsx = ['--import', import.meta.resolve('tsx')];
const [program, helpers] = [fixture('program.mjs'), fixture('helpers.mjs')];

beforeAll(() => createProject(project));

async function node(...inputs: string[]) {
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('VITEST')));
  return (await promisify(execFile)(process.execPath, inputs, { cwd: project, env })).stdout;
}

const resultsOf = (output: string) => JSON.parse(/RESULTS (.*)/.exec(output)?.[1] ?? 'null');
const lineOf = (source: string, mark: string) => source.split('\n').findIndex((line) => line.endsWith(mark)) + 1;

test.concurrent.for([
  ['ES modules', 'mjs', 'main();', []],
  ['tsx as ES modules', 'mts', 'main();', tsx],
  ['tsx as CommonJS', 'cts', 'main();', tsx],
  ['Vitest', 'test.ts', "test('job', main, 50_000);", [join(modules, 'vitest/vitest.mjs'), 'run', '--globals']],
] as const)('a program under %s', async ([, extension, start, flags], { expect }) => {
  const helpersFile = `helpers.${extension.replace('test.', '')}`;
  const programFile = `program.${extension}`;
  writeFiles(project, {
    [helpersFile]: helpers,
    [programFile]: program.replaceAll('helpers.mjs', helpersFile) + start,
  });
  expect(resultsOf(await node(...flags, programFile))).toEqual({
    helpers: [true, 3, 0, 0],
    this: 10,
    classes: [3, 6],
    builtins: [join('a', '2'), 'b'],
    straight: [7, 2, 10, 'b'],
    promisified: 'zip',
    package: [3, 'hello', 200, true],
    packageStraight: [4, '!2!', '*2*'],
    packageNamespace: '-2-',
    packageRecord: 200,
    imports: ['\n', '!a!', 0],
    meta: true,
    env: 'late',
    perContainer: [1, 2],
    inHelper: [
      expect.stringContaining(`${helpersFile}:${lineOf(helpers, 'helper throws')}`),
      true,
      'E_BAD',
      'TypeError',
    ],
    inline: expect.stringContaining(`${programFile}:${lineOf(program, 'inline throws')}`),
    madeAgain: 1,
    refused: [
      expect.stringContaining(
        `${programFile}:${lineOf(program, 'refused here')} cannot travel to a task: \`pending\` is a Promise`,
      ),
      expect.stringContaining('`numbers` is an RDD'),
      expect.stringContaining('`sc` is the context'),
      expect.stringContaining('`createContext` is a part of lambda-rdd that works only on the driver'),
      expect.stringMatching(/^ClosureError: .* was made by the package adder.*perContainer/),
    ],
  });
});

test.concurrent('a CommonJS script in sloppy mode', async ({ expect }) => {
  writeFiles(project, { 'sloppy.cjs': fixture('sloppy.cjs'), 'rates.json': '{ "vat": 19 }' });
  const output = await node('sloppy.cjs');
  const globals = ['a global', 'a global', 4, 4];
  expect(resultsOf(output)).toEqual([18, globals, [9, true], 'first', 'done', ['sloppy.cjs', 4, 4], 19, 3]);
  expect(output).toContain('printed by a task');
});

test.concurrent('a checkpoint outlasts moved lines and a renamed script under tsx, but not an edited helper', async ({
  expect,
}) => {
  const job = `
    const sc = await createContext({ parallelism: 1, checkpointDir: 'checkpoints' });
    const shared = sc.broadcast(new Point(1));
    const rdd = sc.parallelize([2], 1).map((x) => [adder.double(x) * shared.value.scaled, Math.random()]);
    console.log('RESULTS', JSON.stringify(await rdd.checkpoint({ name: 'job' }).first()));`;
  const imports = [
    "import { createContext } from 'lambda-rdd';",
    "import adder from 'adder';",
    "import { Point } from './model.mts';",
  ];
  writeFiles(project, {
    'model.mts': helpers,
    'a.mts': imports.join('') + job,
    'b.mts': imports.toReversed().join('\n') + job,
  });
  const first = resultsOf(await node(...tsx, 'a.mts'));
  expect(resultsOf(await node(...tsx, 'b.mts'))).toEqual(first);
  writeFiles(project, { 'model.mts': helpers.replace('RATE = 3', 'RATE = 5') });
  expect([first[0], resultsOf(await node(...tsx, 'b.mts'))[0]]).toEqual([12, 20]);
});

test.concurrent('a CommonJS module that an ES module imports under tsx has its lines and its set-up', async ({
  expect,
}) => {
  writeFiles(project, {
    'common.ts': `import adder from 'adder';
      adder.config.host = 'set in a helper';
      export const hostOf = (): string => adder.config.host;
      export const fail = (): never => { throw new Error('no'); };`,
    'mixed.mts': `import { createContext } from 'lambda-rdd';
      import { fail, hostOf } from './common.ts';
      const sc = await createContext({ parallelism: 1, maxAttempts: 1 });
      const failure = await sc.range(1).map(() => fail()).count().catch(({ message }) => message);
      console.log('RESULTS', JSON.stringify([await sc.range(1).map(() => hostOf()).first(), failure]));`,
  });
  expect(resultsOf(await node(...tsx, 'mixed.mts'))).toEqual([
    'set in a helper',
    expect.stringContaining(`${join(project, 'common.ts')}:4`),
  ]);
});
