import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { lambdaRdd, outputOf, projectFolder } from '../support/command.js';

test.concurrent('TypeScript with top-level await runs in a CommonJS package, with its arguments', async () => {
  using project = projectFolder({
    'package.json': '{ "type": "commonjs" }',
    'scale.ts': 'enum Factor { Ten = 10 }\nexport default (n: number): number => n * Factor.Ten;',
    'job.ts': `import { createContext } from 'lambda-rdd';
      import scale from './scale';
      await using sc = await createContext({ parallelism: 1 });
      console.log(await sc.range(0, 4).map((n) => scale(n)).sum(), process.argv.slice(2).join(' '));
      process.exitCode = 7;`,
  });
  const outcome = await lambdaRdd(['run', 'job.ts', 'in.txt', '--', '--top', '3'], { cwd: project.path });
  expect(outcome).toEqual({ code: 7, stdout: '60 in.txt --top 3\n', stderr: '' });
});

test.concurrent('a CommonJS script is the main module, and gets its report without calling stop()', async () => {
  using project = projectFolder({
    'job.ts': `const { createContext } = require('lambda-rdd');
      if (require.main === module) createContext({ parallelism: 1 }).then((sc: any) => sc.range(0, 4).count()).then(console.log);`,
  });
  expect(await outputOf(lambdaRdd(['run', '--report', 'job.ts'], { cwd: project.path }))).toBe('4\n');
  expect(existsSync(join(project.path, 'report.html'))).toBe(true);
});

test.concurrent("a failed job shows the user's line and none of ours, and still leaves its report", async () => {
  using project = projectFolder({
    'job.ts': `import { createContext } from 'lambda-rdd';
      const sc = await createContext({ parallelism: 1 });
      await sc.range(0, 4).map((n: number) => {
        throw new RangeError('no good: ' + n);
      }).count();`,
  });
  const { code, stderr } = await lambdaRdd(['run', 'job.ts', '--report', 'out/r.html'], { cwd: project.path });
  expect(code).toBe(1);
  expect(stderr).toMatch(/^TaskError: .*no good: 0/s);
  expect(stderr).toContain('job.ts:4');
  expect(stderr).not.toMatch(/dist\/|node:/);
  expect(readFileSync(join(project.path, 'out/r.html'), 'utf8')).toContain('no good: 0');
});

test.concurrent.each([
  ['const é: number = (1;', /job\.ts:2.*\n\n {4}const é: number = \(1;\n {24}\^\n$/],
  ['createContext({ parallelism: 1 }).range(0, 4);', /not a function.*await createContext\(\)/s],
])('the mistake in `%s` is pointed out', async (line, message) => {
  using project = projectFolder({ 'job.ts': `import { createContext } from 'lambda-rdd';\n${line}` });
  const outcome = await lambdaRdd(['run', 'job.ts'], { cwd: project.path });
  expect(outcome).toMatchObject({ code: 1, stderr: expect.stringMatching(message) });
});

test.concurrent.each([
  [['run'], 2, /name the program/],
  [['run', 'absent.ts'], 1, /no file .*absent\.ts/],
  [['run', 'job.ts', '--backend', 'gcp'], 2, /local, aws, localstack/],
  [['run', 'job.ts', '--report', 'data.csv'], 2, /must end in \.html/],
  [['run', 'job.ts', '--top'], 2, /go after --/],
  [['dploy'], 2, /Did you mean deploy/],
  [['checkpoints', 'list'], 1, /--dir/],
  [['job.ts'], 2, /lambda-rdd run job\.ts/],
  [['localstack', 'start'], 2, /commands are up, down/],
  [['checkpoints', 'list', '-b', 'aws', '--endpoint', 'nowhere'], 1, /--endpoint must be a URL/],
])('%j is refused with the way out', async (args, expectedCode, message) => {
  const { code, stdout, stderr } = await lambdaRdd(args);
  expect({ code, stdout }).toEqual({ code: expectedCode, stdout: '' });
  expect(stderr).toMatch(message);
  expect(stderr).not.toMatch(/^\s+at /m);
});

test.concurrent('--version and --help', async () => {
  expect(await outputOf(lambdaRdd(['--version']))).toMatch(/^\d+\.\d+\.\d+\n$/);
  expect(await outputOf(lambdaRdd(['--help']))).toMatch(/run .*shell .*deploy .*destroy .*localstack .*doctor /s);
});
