import { execFileSync } from 'node:child_process';

/** The path of the Node that Lambda runs. The npm package `node` provides it. */
export function node24() {
  const describe = ['node', '-p', 'JSON.stringify([process.execPath, process.version])'];
  const answer = execFileSync('npm', ['exec', '--yes', '--package=node@24', '--', ...describe], { encoding: 'utf8' });
  const [path, version] = JSON.parse(answer.trim().split('\n').at(-1));
  if (!version.startsWith('v24.')) throw new Error(`npm gave Node ${version}, not 24.`);
  console.log(`Using Node ${version}`);
  return path;
}
