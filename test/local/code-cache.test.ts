import { execFileSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, realpathSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { installLibrary, writeFiles } from '../closure/project.js';
import { tempDir } from '../support/context.js';

const JOB = `import { createContext } from 'lambda-rdd';
const sc = await createContext({ parallelism: 1 });
sc.on('jobStart', ({ location }) => console.log(location));
console.log(await sc.range(4).map((n) => 2 * n).sum());
await sc.stop();`;

test('compiled code is reused, but not once it is damaged or has moved', () => {
  const root = realpathSync(tempDir());
  let project = join(root, 'first');
  mkdirSync(project);
  installLibrary(project);
  writeFiles(project, { 'job.mjs': JOB });
  const files = () => {
    const folder = join(project, 'node_modules/lambda-rdd/dist/.cache');
    return readdirSync(folder).map((name) => join(folder, name));
  };
  const run = () => {
    const printed = execFileSync(process.execPath, ['job.mjs'], { cwd: project, encoding: 'utf8', timeout: 30_000 });
    expect(printed).toBe(`${join(project, 'job.mjs')}:4\n12\n`);
    return files().map((file) => statSync(file, { bigint: true }).mtimeNs);
  };
  const expectAllNew = (before: bigint[], after: bigint[]) =>
    expect(after.filter((time) => before.includes(time))).toEqual([]);

  const first = run();
  expect(first).toHaveLength(2);
  expect(run()).toEqual(first);

  renameSync(project, join(root, 'second'));
  project = join(root, 'second');
  expectAllNew(first, run());

  for (const file of files()) writeFileSync(file, readFileSync(file).fill(7, 5000, 9000));
  const damaged = files().map((file) => statSync(file, { bigint: true }).mtimeNs);
  expectAllNew(damaged, run());
});
