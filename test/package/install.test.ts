import { cpSync, existsSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { basename, join, relative } from 'node:path';
import { pathToFileURL } from 'node:url';
import { transformSync } from 'esbuild';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { cacheFolder } from '../../src/driver/backends/lambda/localstack-address.js';
import { execute, outputOf, projectFolder, ROOT } from '../support/command.js';
import { programsIn } from './code-blocks.js';

const [{ code: program }] = programsIn('README.md');
const asModule = transformSync(program, { loader: 'ts', target: 'node20' }).code;
const asCommonJs = `(async () => {\n${asModule.replace(/^import (.*) from (.*);$/gm, 'const $1 = require($2);')}})();`;

const scratch = projectFolder({}, []);
const folder = (name: string) => join(scratch.path, name);
/** What `npm run` and Vitest set would tie these projects to the checkout. */
const inherited = Object.keys(process.env).filter((name) =>
  /^(npm_package_|npm_config_(local_)?prefix$|NODE_PATH$)/.test(name),
);
const env: NodeJS.ProcessEnv = {
  ...Object.fromEntries(inherited.map((name) => [name, undefined])),
  XDG_CACHE_HOME: folder('cache'),
};
const run = (name: string, command: string, ...args: string[]) =>
  outputOf(execute(command, args, { cwd: folder(name), env }));
const npx = (name: string, ...args: string[]) => run(name, 'npx', '--no', '--', 'lambda-rdd', ...args);

async function install(name: string, source: string): Promise<void> {
  mkdirSync(folder(name));
  await run(name, 'npm', 'init', '--yes');
  await run(name, 'npm', 'install', '--no-audit', '--no-fund', '--prefer-offline', source);
  for (const [file, code] of Object.entries({ 'job.ts': program, 'job.mjs': asModule, 'job.cjs': asCommonJs })) {
    writeFileSync(join(folder(name), file), code);
  }
}

let packed: string[];
let expected: string;

beforeAll(async () => {
  // A repository of the working tree, with no dist/ and no node_modules/, whatever has been committed.
  const unwanted = ['.git', 'node_modules', 'dist', '.venv', 'cdk.out'];
  cpSync(ROOT, folder('clone'), {
    recursive: true,
    filter: (path) => !unwanted.includes(basename(relative(ROOT, path))),
  });
  await run('clone', 'git', 'init', '--quiet');
  await run('clone', 'git', 'add', '--all');
  await run(
    'clone',
    'git',
    '-c',
    'user.name=test',
    '-c',
    'user.email=test@localhost',
    'commit',
    '--quiet',
    '-m',
    'Test',
  );
  symlinkSync(join(ROOT, 'node_modules'), folder('clone/node_modules'));

  const [tarball] = JSON.parse(await run('clone', 'npm', 'pack', '--json'));
  packed = tarball.files.map(({ path }: { path: string }) => path);
  writeFileSync(folder('clone/job.mjs'), asModule);
  expected = await run('clone', process.execPath, 'job.mjs');
  await Promise.all([
    install('tarball', folder(`clone/${tarball.filename}`)),
    install('git', `git+${pathToFileURL(folder('clone'))}`),
  ]);
});

afterAll(() => scratch[Symbol.dispose]());

test('the tarball holds only what users need', () => {
  expect(packed.filter((path) => !/^(dist|infra)\//.test(path)).sort()).toEqual([
    'LICENSE',
    'README.md',
    'package.json',
  ]);
  expect(packed.filter((path) => /\.map$|(?<!\.d)\.m?ts$|_cache|\.pyc$/.test(path))).toEqual([]);
});

describe.each(['tarball', 'git'])('installed from the %s', (name) => {
  test("the README's program runs through import, require and the command", async () => {
    expect(expected).not.toBe('');
    expect(await run(name, process.execPath, 'job.mjs')).toBe(expected);
    expect(await run(name, process.execPath, 'job.cjs')).toBe(expected);
    expect(await npx(name, 'run', 'job.ts', '--report')).toBe(expected);
    expect(existsSync(folder(`${name}/report.html`))).toBe(true);
  });

  test('its types check in a project that has no other package', async () => {
    const source =
      "import { createContext } from 'lambda-rdd';\nexport const count = async (): Promise<number> => (await createContext()).range(0, 3).count();";
    for (const file of ['typed.mts', 'typed.cts']) writeFileSync(folder(`${name}/${file}`), source);
    const tsc = [
      join(ROOT, 'node_modules/typescript/bin/tsc'),
      '--noEmit',
      '--strict',
      '--module',
      'nodenext',
      '--target',
      'es2022',
    ];
    expect(await run(name, process.execPath, ...tsc, 'typed.mts', 'typed.cts')).toBe('');
  });
});

test("from the tarball, `localstack up` serves the README's program", async () => {
  // This server has a folder of its own, but a LocalStack that is already installed is not installed again.
  mkdirSync(folder('cache/lambda-rdd'), { recursive: true });
  for (const entry of existsSync(cacheFolder()) ? readdirSync(cacheFolder()) : []) {
    if (/^LocalStack-\w+$/.test(entry)) symlinkSync(join(cacheFolder(), entry), folder(`cache/lambda-rdd/${entry}`));
  }
  try {
    expect(await npx('tarball', 'localstack', 'up', '--port', '0')).toContain('http://127.0.0.1:');
    // A loopback address here would win over the port that `up` chose. This backend never leaves loopback without one.
    env.AWS_ENDPOINT_URL = undefined;
    // As the program's comment says: on Lambda, checkpoints go to the stack's bucket.
    writeFileSync(folder('tarball/job.ts'), program.replace("{ checkpointDir: 'checkpoints' }", ''));
    expect(await npx('tarball', 'run', 'job.ts', '--backend', 'localstack')).toBe(expected);
    expect(await npx('tarball', 'doctor', '--backend', 'localstack')).toContain('✓ job');
    expect(await npx('tarball', 'checkpoints', 'list', '--backend', 'localstack', '--json')).toMatch(/^\[/);
  } finally {
    await npx('tarball', 'localstack', 'down');
  }
});
