import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { createInterface } from 'node:readline';

export interface DriverOptions {
  env?: NodeJS.ProcessEnv;
  nodeFlags?: string[];
}

/** Starts a script of test/fixtures/drivers/ against the built package, with `settings` as JSON in its argument. */
export function startDriver(script: string, settings: object, { env, nodeFlags = [] }: DriverOptions = {}) {
  const file = join(import.meta.dirname, '../fixtures/drivers', script);
  const child = spawn(process.execPath, [...nodeFlags, file, JSON.stringify(settings)], {
    env: { ...process.env, ...env },
    timeout: 50_000,
    killSignal: 'SIGKILL',
  });
  const lines: string[] = [];
  let stderr = '';
  const output = createInterface({ input: child.stdout }).on('line', (line) => lines.push(line));
  child.stderr.on('data', (text) => {
    stderr += text;
  });
  const ended = once(child, 'close').then(([code, signal]) => ({ code, signal, lines, stderr }));
  /** Resolves once the script has printed this line. */
  const printed = (wanted: string) =>
    new Promise<void>((resolve, reject) => {
      if (lines.includes(wanted)) resolve();
      output.on('line', (line) => line === wanted && resolve());
      ended.then(() => reject(new Error(`The script ended without printing "${wanted}".\n${stderr}`)));
    });
  return { child, lines, ended, printed };
}
