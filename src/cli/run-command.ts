import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Command } from 'commander';
import { ADVICE_VARIABLE } from '../driver/insight/advice-on-exit.js';
import { UsageError } from '../errors.js';
import { INSPECT_VARIABLE } from '../protocol/breakpoints.js';
import { errorText } from './error-text.js';
import { say } from './output.js';
import { scriptAdvice } from './script-advice.js';
import { startScript } from './start-script.js';
import { ALL_BACKENDS, backendOption, stackOption, type TargetFlags } from './target-options.js';

export const isScript = (path: string) => /\.[cm]?[jt]sx?$/.test(path);
const isHtml = (path: string) => /\.html?$/i.test(path);

interface RunFlags extends TargetFlags {
  readonly report?: string | true;
  readonly inspect?: string | true;
}

export function addRunCommand(program: Command): void {
  program
    .command('run')
    .description('run a TypeScript or JavaScript program, with no set-up')
    .usage('<script> [options] [-- arguments]')
    .argument('[script]', 'the program')
    .argument('[arguments...]', 'passed to the program')
    .addOption(backendOption(ALL_BACKENDS, 'local'))
    .addOption(stackOption())
    .option('--report [file]', 'write the HTML report, even if the program fails (default: report.html)')
    .option('--inspect [port]', 'wait for a debugger, and run tasks where its breakpoints reach them (default: 9229)')
    .showHelpAfterError('(Options for the script go after --, as in: lambda-rdd run job.ts -- --top 10)')
    .action(async (script: string | undefined, args: string[], flags: RunFlags, command: Command) => {
      let { report, inspect } = flags;
      // In `run --report job.ts`, the script was taken for the report's name.
      if (typeof report === 'string' && isScript(report)) {
        if (script !== undefined) args.unshift(script);
        [script, report] = [report, true];
      }
      if (typeof inspect === 'string' && isScript(inspect)) {
        if (script !== undefined) args.unshift(script);
        [script, inspect] = [inspect, true];
      }
      if (script === undefined) command.error('error: name the program to run, as in: lambda-rdd run job.ts');
      if (typeof report === 'string' && !isHtml(report)) {
        command.error(`error: the report's name must end in .html, so that '${report}' is not overwritten by mistake`);
      }
      if (!statSync(script, { throwIfNoEntry: false })?.isFile()) {
        throw new UsageError(`There is no file ${resolve(script)}. Name a .ts or .js program.`);
      }
      process.env.LAMBDA_RDD_BACKEND = flags.backend;
      process.env[ADVICE_VARIABLE] = String(process.pid);
      if (flags.stack) process.env.LAMBDA_RDD_STACK = flags.stack;
      if (report) process.env.LAMBDA_RDD_REPORT = resolve(report === true ? 'report.html' : report);
      if (inspect) await waitForDebugger(inspect === true ? '9229' : inspect, flags);
      process.on('uncaughtException', endUnlessHandled);
      await startScript(resolve(script), args);
    });
}

/** On loopback only, since whoever reaches the port can run code. */
async function waitForDebugger(address: string, { backend }: RunFlags): Promise<void> {
  const port = /^(?:(?:127\.0\.0\.1|localhost):)?(\d{1,5})$/.exec(address)?.[1];
  if (!port || Number(port) > 65_535)
    throw new UsageError(`--inspect takes a port on this machine, such as 9229, not '${address}'.`);
  if (backend !== 'local')
    throw new UsageError(`--inspect cannot reach tasks on the ${backend} backend. Use --backend local.`);
  const inspector = await import('node:inspector');
  if (!inspector.url()) inspector.open(Number(port), '127.0.0.1');
  if (!inspector.url()) throw new UsageError(`Port ${port} is in use. Choose another, as in --inspect=9230.`);
  process.env[INSPECT_VARIABLE] = String(process.pid);
  say('Waiting for a debugger to attach.');
  inspector.waitForDebugger();
}

function endUnlessHandled(error: unknown): void {
  if (process.listenerCount('uncaughtException') > 1) return;
  say(errorText(error));
  const advice = scriptAdvice(error);
  if (advice) say(advice);
  process.exit(1);
}
