import { randomUUID } from 'node:crypto';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { type Context, type ContextOptions, createContext } from 'lambda-rdd';
import { afterAll, beforeAll, onTestFinished } from 'vitest';

export const isLocal = (process.env.LAMBDA_RDD_BACKEND ?? 'local') === 'local';

const makeFolder = () => mkdtempSync(join(tmpdir(), 'lambda-rdd-test-'));
const removeFolder = (folder: string) => rmSync(folder, { recursive: true, force: true });

/** A local folder that goes when the test ends. */
export function tempDir() {
  const folder = makeFolder();
  onTestFinished(() => removeFolder(folder));
  return folder;
}

/** On a remote backend, checkpoints go to the stack's bucket. */
async function open(options: ContextOptions) {
  const folder = isLocal ? makeFolder() : undefined;
  const sc = await createContext({ ...(isLocal && { parallelism: 2, checkpointDir: folder }), ...options });
  const close = async () => {
    await sc.stop();
    if (folder) removeFolder(folder);
  };
  return { sc, close };
}

/** A context on the backend under test, stopped when the test ends. */
export async function newContext(options: ContextOptions = {}) {
  const { sc, close } = await open(options);
  onTestFinished(close);
  return sc;
}

/** One context for a whole file. */
export function useContext(options: ContextOptions = {}): () => Context {
  let opened: Awaited<ReturnType<typeof open>>;
  beforeAll(async () => {
    opened = await open(options);
  });
  afterAll(() => opened?.close());
  return () => opened.sc;
}

/** A checkpoint name that no other test uses, even in a shared bucket. */
export const uniqueName = () => `test-${randomUUID()}`;

/** A file that tasks append lines to, so that evaluations are counted without the engine's own metrics. */
export function tally() {
  const file = join(tempDir(), 'tally');
  writeFileSync(file, '');
  return {
    file,
    /** The lines since the last call, sorted. */
    take() {
      const lines = readFileSync(file, 'utf8').split('\n').slice(0, -1);
      writeFileSync(file, '');
      return lines.sort();
    },
  };
}
