import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, mkdirSync, openSync, readFileSync, rmSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { StackInfo } from '../driver/backends/lambda/describe-stack.js';
import {
  defaultServerFolder,
  endpointFile,
  LOCALSTACK_PORT,
  recordedEndpoint,
} from '../driver/backends/lambda/localstack-address.js';
import { BackendError } from '../errors.js';
import { packageRoot } from '../package-root.js';
import { deployStack } from './deploy-stack.js';
import { pythonWith } from './python.js';
import type { StackSettings } from './stack-settings.js';
import { lastLines, type Progress } from './tools.js';

export interface LocalStackOptions {
  /** Default 4566; 0 picks a free one. A server that is already running keeps its own. */
  readonly port?: number;
  readonly stack?: string;
  readonly settings?: StackSettings;
  /** For the server's endpoint and logs. Contexts find the server in the default folder by themselves. */
  readonly folder?: string;
  /** Whether the server is out of reach of this terminal's Ctrl-C. Default true. */
  readonly detached?: boolean;
  readonly progress?: Progress;
}

export interface RunningLocalStack {
  readonly endpoint: string;
  readonly logFile: string;
  /** One JSON line for each S3 and Lambda request received. */
  readonly callsFile: string;
  readonly stack: StackInfo;
}

/** Installs and starts LocalStack unless that is done, and deploys the stack to it. The server outlives this process. */
export async function startLocalStack(options: LocalStackOptions = {}): Promise<RunningLocalStack> {
  const { folder = defaultServerFolder(), stack, settings, progress } = options;
  const files = { logFile: join(folder, 'localstack.log'), callsFile: join(folder, 'calls.jsonl') };
  const running = await runningEndpoint(folder);
  const endpoint = running ?? (await launch(folder, files, options));
  try {
    return {
      ...files,
      endpoint,
      stack: await deployStack({ backend: 'localstack', endpoint, stack, settings, progress }),
    };
  } catch (error) {
    if (!running) await stopLocalStack({ folder });
    throw error;
  }
}

/** Stops the server, which forgets everything. Gives false if none was running. */
export async function stopLocalStack({ folder = defaultServerFolder() }: { folder?: string } = {}): Promise<boolean> {
  const endpoint = await runningEndpoint(folder);
  // The launcher stops when this file goes. A process id could be someone else's by now.
  rmSync(endpointFile(folder), { force: true });
  if (!endpoint) return false;
  for (const deadline = Date.now() + 30_000; await isListening(endpoint); await sleep(100)) {
    if (Date.now() > deadline)
      throw new BackendError(`Something still listens at ${endpoint}: see the logs in ${folder}.`);
  }
  return true;
}

async function runningEndpoint(folder: string): Promise<string | undefined> {
  const endpoint = recordedEndpoint(folder);
  return endpoint && (await isListening(endpoint)) ? endpoint : undefined;
}

async function isListening(endpoint: string): Promise<boolean> {
  const socket = connect(Number(new URL(endpoint).port), '127.0.0.1');
  return once(socket, 'connect')
    .then(
      () => true,
      () => false,
    )
    .finally(() => socket.destroy());
}

async function launch(
  folder: string,
  { logFile, callsFile }: Pick<RunningLocalStack, 'logFile' | 'callsFile'>,
  { port = LOCALSTACK_PORT, detached = true, progress }: LocalStackOptions,
): Promise<string> {
  if (process.platform === 'win32') {
    throw new BackendError('On Windows, run this inside WSL, or use infra/compose.yaml with Docker.');
  }
  const infra = join(packageRoot(), 'infra/localstack');
  const packages = { name: 'LocalStack', requirements: join(infra, 'requirements.txt'), source: join(infra, 'plugin') };
  const python = await pythonWith(packages, progress);
  progress?.('Starting LocalStack');
  mkdirSync(folder, { recursive: true });
  for (const stale of [endpointFile(folder), callsFile]) rmSync(stale, { force: true });
  const log = openSync(logFile, 'w');
  const args = ['--port', String(port), '--endpoint-file', endpointFile(folder), '--calls', callsFile];
  const launcher = spawn(python, [join(infra, 'launch.py'), ...args], {
    cwd: folder,
    detached,
    stdio: ['ignore', log, log],
  });
  closeSync(log);
  await once(launcher, 'spawn');
  launcher.unref();
  while (launcher.exitCode === null && launcher.signalCode === null) {
    const endpoint = recordedEndpoint(folder);
    if (endpoint) return endpoint;
    await sleep(100);
  }
  throw new BackendError(`LocalStack did not start:\n${lastLines(readFileSync(logFile, 'utf8'))}`);
}
