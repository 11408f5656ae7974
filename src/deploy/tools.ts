import { spawn, spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { cacheFolder } from '../driver/backends/lambda/localstack-address.js';
import { BackendError } from '../errors.js';
import { contentHash } from '../protocol/asset.js';

/** Hears a line as each slow step begins. */
export type Progress = (step: string) => void;

export interface RunOptions {
  readonly cwd?: string;
  readonly env?: NodeJS.ProcessEnv;
  /** Gives the program the terminal, with all its output on standard error. Otherwise it is shown only on failure. */
  readonly interactive?: boolean;
}

export function lastLines(text: string): string {
  return text.trim().split('\n').slice(-20).join('\n');
}

/** Runs a program without a shell. `purpose` completes "Could not". */
export function run(purpose: string, [program, ...args]: readonly string[], options: RunOptions = {}): Promise<void> {
  const { cwd, env, interactive } = options;
  return new Promise((resolve, reject) => {
    const child = spawn(program, args, { cwd, env, stdio: interactive ? [0, 2, 2] : ['ignore', 'pipe', 'pipe'] });
    let output = '';
    for (const stream of [child.stdout, child.stderr]) {
      stream?.setEncoding('utf8').on('data', (text) => {
        output += text;
      });
    }
    child.on('error', (error) => reject(new BackendError(`Could not ${purpose}: ${error.message}`)));
    child.on('close', (code) => {
      if (code === 0) return resolve();
      reject(new BackendError(`Could not ${purpose}${interactive ? ': see above.' : `:\n${lastLines(output)}`}`));
    });
  });
}

export function succeeds(program: string, ...args: string[]): boolean {
  return spawnSync(program, args, { stdio: 'ignore' }).status === 0;
}

/** A cached folder for each `recipe`. It appears whole or not at all, whoever else is installing the same. */
export async function installOnce(
  name: string,
  recipe: string,
  install: (folder: string) => Promise<void>,
): Promise<string> {
  const folder = join(cacheFolder(), `${name}-${contentHash(recipe).slice(0, 12)}`);
  if (existsSync(folder)) return folder;
  await mkdir(cacheFolder(), { recursive: true });
  const draft = await mkdtemp(`${folder}.draft-`);
  try {
    await install(draft);
    await rename(draft, folder).catch((error) => {
      if (!existsSync(folder)) throw error;
    });
  } finally {
    await rm(draft, { recursive: true, force: true });
  }
  return folder;
}
