import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { buildSync } from 'esbuild';
import { expect, onTestFinished, test } from 'vitest';
import { writeFiles } from '../closure/project.js';
import { SAMPLE_RESULTS, sampleProject } from '../support/package-sample.js';

const { folder, env, node } = sampleProject();
const load = (name: string) => createRequire(join(folder, 'main.js'))(name);

test('popular packages give in a task what they give on the driver', async () => {
  expect(JSON.parse((await node('sample.mjs', '{"parallelism":1}')).stdout)).toEqual(SAMPLE_RESULTS);
});

test('under Jest: this in an arrow, a glob, set-up, and objects of another realm', async () => {
  writeFiles(folder, {
    'jest/package.json': '{"jest":{"transform":{},"cacheDirectory":"<rootDir>/cache"}}',
    'jest/a.txt': 'one\ntwo\n',
    'jest/a.test.js': `
      const { createContext } = require('lambda-rdd');
      const dayjs = require('dayjs');
      const { z } = require('zod');
      beforeAll(() => { dayjs.extend(require('dayjs/plugin/customParseFormat')); });
      const Word = z.string().min(4);
      class Job { k = 2; run(sc) { return sc.range(0, 4).map((n) => n * this.k).sum(); } }
      test('job', async () => {
        const sc = await createContext({ parallelism: 1 });
        try {
          expect(await new Job().run(sc)).toBe(12);
          expect(await sc.textFile(__dirname + '/*.txt').map((word) => Word.safeParse(word).success).collect()).toEqual([false, false]);
          expect(await sc.parallelize(['03/04/2024']).map((s) => dayjs(s, 'DD/MM/YYYY').month()).first()).toBe(3);
          const rows = await new Response('[{"a":[1]}]').json();
          expect(await sc.parallelize(rows).map((row) => [row, rows[row.a.length - 1]]).first()).toEqual([{ a: [1] }, { a: [1] }]);
        } finally { await sc.stop(); }
      }, 60000);`,
  });
  expect((await node('node_modules/jest/bin/jest.js', '-i', '-c', 'jest/package.json')).stderr).toContain('1 passed');
});

const JOB = `
  const { createContext } = require('lambda-rdd');
  class Price { constructor(net) { this.net = net; } gross() { return this.net * 2; } }
  async function lookUp(n) { return { ...(await Promise.resolve({ n })), seen: true }; }
  async function main() {
    const sc = await createContext({ parallelism: 1 });
    console.log(await sc.parallelize([1, 2, 3], 3).mapAsync(lookUp).map(({ n }) => new Price(n).gross()).sum());
    await sc.stop();
  }
  main();`;
const tsc = (text: string, target: string) => load('typescript').transpile(text, { target, module: 'commonjs' });

test.for([
  ['tsc for ES5', () => tsc(JOB, 'es5')],
  [
    'tsc for ES2020, with a private field',
    () => tsc(JOB.replace('Price {', 'Price { #net;').replaceAll('.net', '.#net'), 'es2020'),
  ],
  [
    'Babel for ES5',
    () =>
      load('@babel/core').transformSync(JOB, { cwd: folder, sourceType: 'script', presets: ['@babel/preset-env'] })
        .code,
  ],
] as const)('the helpers of %s travel', async ([, compile]) => {
  writeFiles(folder, { 'compiled.cjs': compile() });
  expect((await node('compiled.cjs')).stdout.trim()).toBe('12');
});

test.for(['esm', 'cjs'] as const)(
  'a driver bundled as %s runs with lambda-rdd external, or says so',
  async (format) => {
    const contents = JOB.replace(/const (\{ createContext \}) = require\((.*)\)/, 'import $1 from $2');
    const outfile = join(folder, `bundle.${format === 'esm' ? 'mjs' : 'cjs'}`);
    const options = {
      stdin: { contents, resolveDir: folder },
      bundle: true,
      platform: 'node',
      format,
      outfile,
      logLevel: 'silent',
    };
    buildSync({ ...options, external: ['lambda-rdd'] });
    expect((await node(outfile)).stdout.trim()).toBe('12');
    buildSync(options);
    await expect(node(outfile)).rejects.toThrow('Mark lambda-rdd as external');
  },
);

test("under run --inspect, a breakpoint in the user's file stops in the task and shows the row", {
  timeout: 60_000,
}, async () => {
  const lines = [
    "import { createContext } from 'lambda-rdd';",
    'const sc = await createContext();',
    'const factor = 3;',
    'const scaled = sc.parallelize([{ n: 7 }, { n: 8 }]).map((row) => {',
    '  return row.n * factor;',
    '});',
    'console.log(await scaled.sum());',
    'await sc.stop();',
  ];
  writeFiles(folder, { 'debugged.mjs': lines.join('\n') });
  const child = spawn(
    process.execPath,
    ['node_modules/lambda-rdd/dist/cli.cjs', 'run', '--inspect=0', 'debugged.mjs'],
    { cwd: folder, env },
  );
  onTestFinished(() => void child.kill('SIGKILL'));
  const printed = once(child.stdout, 'data');
  const [address] = /ws:\/\/127\.0\.0\.1:\S+/.exec(String(await once(child.stderr, 'data')));
  const socket = new (load('ws'))(address);
  onTestFinished(() => socket.terminate());
  await once(socket, 'open');

  const answers = [];
  const post = (method: string, params = {}) =>
    new Promise((resolve) => socket.send(JSON.stringify({ id: answers.push(resolve) - 1, method, params })));
  const stops = [];
  socket.on('message', async (text) => {
    const { id, result, method, params } = JSON.parse(text);
    answers[id]?.(result);
    if (method !== 'Debugger.paused') return;
    const [{ callFrameId, location }] = params.callFrames;
    const seen = await post('Debugger.evaluateOnCallFrame', {
      callFrameId,
      expression: '[row, factor]',
      returnByValue: true,
    });
    stops.push([location.lineNumber, ...seen.result.value]);
    await post('Debugger.resume');
  });
  await post('Debugger.enable');
  await post('Debugger.setBreakpointByUrl', { url: pathToFileURL(join(folder, 'debugged.mjs')).href, lineNumber: 4 });
  await post('Runtime.runIfWaitingForDebugger');
  expect(String(await printed).trim()).toBe('45');
  expect(stops).toEqual([
    [4, { n: 7 }, 3],
    [4, { n: 8 }, 3],
  ]);
});
