import { readFileSync } from 'node:fs';
import Module from 'node:module';
import { pathToFileURL } from 'node:url';
import { distFile } from './library.js';

/** Node's exit code for a top-level await that never settled. */
const UNSETTLED = 13;

/**
 * Runs the script as this process's main program, compiled by tsx. With no child process between, signals, standard
 * input and the exit code are the script's own. What it throws is an uncaught exception, as under `node`.
 */
export async function startScript(path: string, args: readonly string[]): Promise<void> {
  process.argv = [process.execPath, path, ...args];
  const commonJs = await canRunAsCommonJs(path);
  // The hooks registered last are asked first, and tsx must see the format that ours chose.
  if (!commonJs) Module.register(pathToFileURL(distFile('module-hooks.cjs')));
  await import('tsx' as string);
  if (commonJs) {
    setImmediate(() => Module.runMain(path));
    return;
  }
  const unsettled = () => {
    process.exitCode ??= UNSETTLED;
  };
  process.once('beforeExit', unsettled);
  setImmediate(() => import(pathToFileURL(path).href).finally(() => process.off('beforeExit', unsettled)));
}

/** Outside a `"type": "module"` package tsx compiles to CommonJS, which has no top-level await. */
async function canRunAsCommonJs(path: string): Promise<boolean> {
  if (/\.c[jt]s$/.test(path)) return true;
  if (/\.m[jt]s$/.test(path)) return false;
  const source = readFileSync(path, 'utf8');
  if (!source.includes('await')) return true;
  const { transform } = await import('esbuild');
  return transform(source, { loader: path.endsWith('x') ? 'tsx' : 'ts', format: 'cjs', logLevel: 'silent' }).then(
    () => true,
    () => false,
  );
}
