import { once } from 'node:events';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import type { REPLEval, REPLServer } from 'node:repl';
import { PassThrough } from 'node:stream';
import { inspect } from 'node:util';
import type { Command } from 'commander';
import type { Context } from '../index.js';
import { errorText } from './error-text.js';
import { loadLibrary, ownManifest } from './library.js';
import { say } from './output.js';
import { ALL_BACKENDS, type TargetFlags, withTarget } from './target-options.js';

export function addShellCommand(program: Command): void {
  const command = program.command('shell').description('open a REPL in which `sc` is a context');
  withTarget(command, ALL_BACKENDS, 'local')
    .option('--checkpoint-dir <path>', 'the folder or s3:// prefix for checkpoints')
    .action(openShell);
}

async function openShell(flags: TargetFlags & { checkpointDir?: string }): Promise<void> {
  const library = loadLibrary();
  const sc = await library.createContext(flags);
  const repl = await import('node:repl');
  const terminal = process.stdin.isTTY === true;
  if (terminal) {
    say(`lambda-rdd ${ownManifest().version}, ${flags.backend} backend. Ctrl-C cancels a job, and Ctrl-D leaves.`);
    say('Try: await sc.range(0, 1e6).filter((n) => n % 7 === 0).count()');
  }
  const piped = new PassThrough();
  const server = repl.start({
    prompt: terminal ? 'rdd> ' : '',
    input: terminal ? process.stdin : piped,
    output: process.stdout,
    terminal,
    useGlobal: true,
    ignoreUndefined: true,
    breakEvalOnSigint: terminal,
    writer: (value: unknown) => show(value, terminal),
  });
  // Tasks have their own copy of the globals that exist by now. Later ones are the user's, and must travel.
  Reflect.set(globalThis, Symbol.for('lambda-rdd.builtin-globals'), new Set(Object.getOwnPropertyNames(globalThis)));
  Object.assign(globalThis, library, { sc });
  const closed = once(server, 'exit');
  if (terminal) {
    server.setupHistory(process.env.LAMBDA_RDD_HISTORY ?? join(homedir(), '.lambda_rdd_history'), () => {});
    cancelOnInterrupt(server, sc);
  } else {
    await feedLines(server, piped);
  }
  await closed;
  await sc.stop();
}

function show(value: unknown, terminal: boolean): string {
  if (value instanceof Error) return errorText(value);
  if (value instanceof Promise) return 'A promise. For its value, type: await _';
  return inspect(value, { colors: terminal && !process.env.NO_COLOR });
}

/** By itself the REPL only stops waiting, and would leave the job running. */
function cancelOnInterrupt(server: REPLServer, sc: Context): void {
  const evaluate = server.eval;
  let latest = new AbortController();
  const cancellable: REPLEval = (...args) => {
    latest = new AbortController();
    sc.withSignal(latest.signal, () => evaluate.apply(server, args));
  };
  Object.assign(server, { eval: cancellable });
  server.on('SIGINT', () => latest.abort());
}

/** The REPL would run piped lines all at once, so each is held back until the one before has settled. */
async function feedLines(server: REPLServer, input: PassThrough): Promise<void> {
  const ready = new EventTarget();
  server.displayPrompt = () => ready.dispatchEvent(new Event('prompt'));
  const lines = createInterface({ input: process.stdin });
  server.on('exit', () => {
    lines.close();
    server.displayPrompt();
  });
  for await (const line of lines) {
    const prompted = once(ready, 'prompt');
    input.write(`${line}\n`);
    await prompted;
    if (Reflect.get(server, 'closed')) break;
  }
  input.end();
}
