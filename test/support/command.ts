import { execFile } from 'node:child_process';
import { mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';

export const ROOT = join(import.meta.dirname, '../..');
export const COMMAND = join(ROOT, 'dist/cli.cjs');

export interface Outcome {
  code: number | string | undefined;
  stdout: string;
  stderr: string;
}

export interface RunOptions {
  cwd?: string;
  env?: NodeJS.ProcessEnv;
  input?: string;
}

export function execute(program: string, args: string[], { cwd = ROOT, env, input }: RunOptions = {}) {
  return new Promise<Outcome>((resolve) => {
    const options = { cwd, env: { ...process.env, NO_COLOR: '1', ...env }, maxBuffer: 2 ** 26 };
    const child = execFile(program, args, options, (error, stdout, stderr) =>
      resolve({ code: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
    );
    child.stdin?.end(input);
  });
}

export function lambdaRdd(args: string[], options?: RunOptions): Promise<Outcome> {
  return execute(process.execPath, [COMMAND, ...args], options);
}

/** What a program printed, if it succeeded. */
export async function outputOf(running: Promise<Outcome>): Promise<string> {
  const { code, stdout, stderr } = await running;
  if (code !== 0) throw new Error(`It ended with ${code}:\n${stdout}${stderr}`);
  return stdout;
}

/** A user's folder outside the checkout, with these files, and with these packages linked into its node_modules. */
export function projectFolder(files: Record<string, string> = {}, packages = ['lambda-rdd']) {
  const path = realpathSync(mkdtempSync(join(tmpdir(), 'lambda-rdd-project-')));
  const place = (name: string) => {
    mkdirSync(dirname(join(path, name)), { recursive: true });
    return join(path, name);
  };
  for (const [name, text] of Object.entries(files)) writeFileSync(place(name), text);
  for (const name of packages) {
    symlinkSync(name === 'lambda-rdd' ? ROOT : join(ROOT, 'node_modules', name), place(`node_modules/${name}`));
  }
  return { path, [Symbol.dispose]: () => rmSync(path, { recursive: true, force: true }) };
}
