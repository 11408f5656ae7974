import { execFile } from 'node:child_process';
import { cpSync, mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll } from 'vitest';
import { installLibrary } from '../closure/project.js';

export const SAMPLE_RESULTS = {
  warnings: [],
  dayjs: '3 Oktober',
  marked: '',
  luxon: '2024-03-04T21:00:00.000-05:00',
  handlebars: 'hi ANA',
  zod: [true, false],
  ajv: [true, false],
  lru: 1,
};

/** A project with real packages from npm, for the length of a test file. */
export function sampleProject() {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'package-sample-')));
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('VITEST')));
  const run = (file: string, ...inputs: string[]) => promisify(execFile)(file, inputs, { cwd: folder, env });
  beforeAll(async () => {
    cpSync(join(import.meta.dirname, '../fixtures/packages'), folder, { recursive: true });
    await run('npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', '--ignore-scripts');
    installLibrary(folder);
  }, 300_000);
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return { folder, env, node: (...inputs: string[]) => run(process.execPath, ...inputs) };
}
