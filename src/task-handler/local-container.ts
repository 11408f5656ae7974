import { existsSync, mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import type { ContainerSetup, LastWords } from '../protocol/pipe-messages.js';
import type { RemoteError } from '../protocol/remote-error.js';
import type { TaskReply, TaskRequest } from '../protocol/task.js';
import { createStore } from '../storage/routing-store.js';
import type { S3Settings } from '../storage/s3/settings.js';
import type { Host } from './host.js';
import { LocalPipe } from './local-pipe.js';
import { ReaderThread } from './reader-thread/reader-thread.js';

export interface Handler {
  handleTask(request: TaskRequest, host: Host): Promise<TaskReply>;
  describeError(thrown: unknown): RemoteError;
  afterFirstTask(): void;
}

// Taken now, because a task may install fake timers.
const { setImmediate } = globalThis;
const nextTurn = () => new Promise((resume) => setImmediate(resume));

/** Runs the driver's tasks, one at a time, until its pipe closes. */
export async function serveDriver({ handleTask, describeError, afterFirstTask }: Handler): Promise<never> {
  const pipe = new LocalPipe((midRead) => {
    process.off('exit', onExit);
    // An orderly exit lets a profiler write its file, but would wait for a read that is under way.
    return midRead ? dieNow() : process.exit();
  });
  const dieOf = (reason: LastWords['reason'], thrown: unknown) => {
    pipe.send({ kind: 'last-words', reason, error: describeError(thrown) });
    dieNow();
  };
  const onExit = (code: number) => dieOf('exit', new Error(`process.exit(${code})`));
  process.on('exit', onExit);
  process.on('unhandledRejection', (thrown) => dieOf('unhandledRejection', thrown));
  process.on('uncaughtException', (thrown) => dieOf('uncaughtException', thrown));

  const setup = await pipe.receive('setup', { block: true });
  if (setup.watchDriver !== undefined) await watchFromThread(setup.watchDriver);
  const s3 = s3SettingsOf(setup, pipe);
  const host: Host = {
    readerThread: new ReaderThread(import.meta.filename, { s3, tempDir: setup.tempDir }),
    store: createStore(s3, dirname(setup.tempDir)),
    tempDir: setup.tempDir,
    print: (printed) => pipe.send({ kind: 'print', printed }),
    reportRecords: (records) => pipe.send({ kind: 'records', records }),
  };
  pipe.send({ kind: 'ready' });

  for (let leftWork = false; ; ) {
    const { request } = await pipe.receive('task', { block: !leftWork });
    // Sockets that closed while the process was blocked are noticed before the task can reuse them.
    await nextTurn();
    if (!existsSync(host.tempDir)) mkdirSync(host.tempDir, { recursive: true, mode: 0o700 });
    const reply = await handleTask(request, host);
    // A rejection that the task left unhandled surfaces now, and fails this task rather than the next.
    await nextTurn();
    // Before the reply, after which the driver may end this process at any moment.
    if (reply.coldStart) afterFirstTask();
    pipe.send({ kind: 'reply', reply });
    leftWork = hasWorkUnderWay();
  }
}

/** Timers, sockets and writes that a task left behind keep running between tasks. */
function hasWorkUnderWay(): boolean {
  const resources = () => (process as unknown as { getActiveResourcesInfo(): string[] }).getActiveResourcesInfo();
  const active = resources();
  if (!active.includes('PipeWrap')) return active.length > 0;
  // The standard streams count as active once they have been touched.
  process.stdout.unref();
  process.stderr.unref();
  return resources().length > 0;
}

function dieNow(): never {
  process.kill(process.pid, 'SIGKILL');
  return process.abort();
}

function s3SettingsOf({ region, endpoint, asksForCredentials }: ContainerSetup, pipe: LocalPipe): S3Settings {
  const askDriver = async () => {
    pipe.send({ kind: 'need-credentials' });
    const { credentials, failure } = await pipe.receive('credentials', { block: false });
    if (!credentials) throw new Error(`The credentials option failed: ${failure}`);
    const { expiresAtMs, ...keys } = credentials;
    return { ...keys, expiration: expiresAtMs === undefined ? undefined : new Date(expiresAtMs) };
  };
  return { region, endpoint, credentials: asksForCredentials ? askDriver : undefined };
}

/** Only a second thread can act while a task loops. It costs megabytes, so it is for systems with no shell. */
async function watchFromThread(driverPid: number): Promise<void> {
  const { Worker } = await import('node:worker_threads');
  const watch = `const { workerData } = require('node:worker_threads');
    setInterval(() => process.ppid === workerData || process.kill(process.pid, 'SIGKILL'), 250);`;
  const thread = new Worker(watch, { eval: true, workerData: driverPid });
  await new Promise((resume) => thread.once('online', resume));
  thread.unref();
}
