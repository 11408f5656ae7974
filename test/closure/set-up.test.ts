import { execFile } from 'node:child_process';
import { realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { beforeAll, expect, test } from 'vitest';
import { Link, scratch } from './harness.js';
import { createProject, fixture, writeFiles } from './project.js';

const project = realpathSync(scratch);
let output: string;
let results: Record<string, string[]>;

beforeAll(async () => {
  createProject(project);
  writeFiles(project, {
    'node_modules/style/package.json': '{ "type": "module", "main": "index.js" }',
    'node_modules/style/index.js': "export { default } from './state.js';",
    'node_modules/style/state.js': `
      const steps = [];
      const table = () => { let held = {}; return { get: (key) => held[key], set(key, value) { held = { ...held, [key]: value }; }, append() {} }; };
      export default { use: (step) => steps.push(step), apply: (text) => steps.reduce((it, step) => step(it), text), table };`,
    'node_modules/style/stars.js': "import style from './state.js'; style.use((text) => '*' + text);",
    'node_modules/world/package.json': '{}',
    'node_modules/world/index.js': `
      const { appendFileSync, readdirSync, rmSync } = require('node:fs');
      const { Worker } = require('node:worker_threads');
      const append = (file) => 'require("fs").appendFileSync("' + file + '", "x")';
      module.exports = {
        hello: () => 'hello',
        one: (folder) => readdirSync(folder).forEach((name) => rmSync(folder + '/' + name)),
        two: (file) => appendFileSync(file, 'x'),
        three: (url) => fetch(url, { method: 'POST' }),
        four: (url) => new Promise((resolve) => require('node:http').get(url, resolve)),
        five: (file) => require('node:child_process').execSync('printf x >> ' + file),
        six: (text) => console.log(text),
        seven: (file) => setTimeout(() => appendFileSync(file, 'x'), 5),
        eight: (file) => new Worker(append(file), { eval: true }),
      };`,
    'set-up-helper.mjs': `
      import style from 'style';
      let isDone = false;
      export function prefixWith(mark) { if (isDone) return; isDone = true; style.use((text) => mark + text); }
      export function unused() { style.use(() => 'unused'); }`,
    'set-up.mjs': fixture('set-up.mjs'),
  });
  const { stdout, stderr } = await promisify(execFile)(process.execPath, ['set-up.mjs'], { cwd: project });
  output = stdout + stderr;
  results = JSON.parse(/RESULTS (.*)/.exec(stdout)[1]);
}, 60_000);

test('set-up travels from a bare import, a helper file and main(), as it was at the call', () => {
  expect(results).toMatchObject({ setUp: ['>*a!'], earlier: ['*a'], builtIn: ['"1n"'], explicit: ['>*A!'] });
});

test('a value is made again with its later changes, or a warning of each that is left out', () => {
  expect(results.madeAgain).toEqual([[1, 2], expect.stringMatching(/counter.append.*may be an effect/)]);
});

test("one task's set-up does not reach another job", () => {
  expect(results.unpolluted).toEqual(['>*a!']);
});

test('no write, deletion, request, process, thread or printed line is repeated', () => {
  expect(results).toMatchObject({ requests: 2, files: ['x', 'x', 'x', 'x', 'kept'], out: ['kept'] });
  expect(output.match(/^.*printed once$/gm)).toHaveLength(1);
});

test('what is not repeated is named, with its line and the way out', () => {
  const [answer, ...warnings] = results.effects;
  expect(answer).toBe('hello');
  for (const name of ['one', 'two', 'three', 'four', 'five', 'eight'])
    expect(warnings).toContainEqual(
      expect.stringMatching(`world.${name}.* at .*set-up.mjs:\\d+ is not repeated.*setup\\(`),
    );
  expect(results.untraced.slice(1)).toEqual([
    expect.stringMatching(/style.use.*set-up.mjs:\d+ .*cannot be traced.*setup\(/),
  ]);
});

test('set-up is part of the fingerprint, and its place is not', () => {
  writeFiles(project, {
    'node_modules/mode/index.js': 'let mode; exports.choose = (it) => { mode = it; }; exports.get = () => mode;',
  });
  const fingerprint = (file: string, setUp: string) => {
    writeFiles(project, { [file]: `const mode = require('mode'); ${setUp}; exports.run = () => mode.get();` });
    return new Link().capture(createRequire(join(project, file))(`./${file}`).run).fingerprint();
  };
  const none = fingerprint('none.cjs', '');
  const first = fingerprint('first.cjs', 'mode.choose(1)');
  expect(fingerprint('other.cjs', '\n\n// A comment\n')).toBe(first);
  expect(new Set([none, first, fingerprint('second.cjs', 'mode.choose(2)')]).size).toBe(3);
});
