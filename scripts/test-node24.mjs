// Runs the tests on Node 24, which is what Lambda runs. The npm package `node` provides it.
import { execFileSync, spawnSync } from 'node:child_process';
import { delimiter, dirname, join } from 'node:path';

const root = join(import.meta.dirname, '..');
const describe = ['node', '-p', 'JSON.stringify([process.execPath, process.version])'];
const answer = execFileSync('npm', ['exec', '--yes', '--package=node@24', '--', ...describe], { encoding: 'utf8' });
const [node, version] = JSON.parse(answer.trim().split('\n').at(-1));
if (!version.startsWith('v24.')) throw new Error(`npm gave Node ${version}, not 24.`);

console.log(`Testing on Node ${version}`);
const vitest = spawnSync(node, ['node_modules/vitest/vitest.mjs', 'run', ...process.argv.slice(2)], {
  cwd: root,
  stdio: 'inherit',
  env: { ...process.env, PATH: `${dirname(node)}${delimiter}${process.env.PATH}` },
});
process.exitCode = vitest.status ?? 1;
