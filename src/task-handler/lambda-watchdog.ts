import { Worker } from 'node:worker_threads';
import { TIMEOUT_SIGNAL } from '../protocol/lambda-envelope.js';

// The second signal is for a task that listens to the first.
const WATCHER = `
  const { parentPort, workerData: { running, signal } } = require('node:worker_threads');
  let timer;
  parentPort.on('message', ({ task, deadline }) => {
    clearTimeout(timer);
    timer = setTimeout(() => {
      if (Atomics.load(running, 0) !== task) return;
      process.kill(process.pid, signal);
      setTimeout(() => process.kill(process.pid, 'SIGKILL'), 1000);
    }, deadline - Date.now());
  });`;

/** Shared memory, not a message: the container may be frozen before the watcher could read one. */
const running = new Int32Array(new SharedArrayBuffer(4));
let watcher: Worker | undefined;
let tasks = 0;

/** Ends the process if `work` outlasts its time. Only another thread can do that to an endless loop. */
export async function withinTime<Result>(timeoutMs: number | undefined, work: () => Promise<Result>): Promise<Result> {
  if (timeoutMs === undefined) return work();
  watcher ??= new Worker(WATCHER, { eval: true, execArgv: [], workerData: { running, signal: TIMEOUT_SIGNAL.name } });
  watcher.unref();
  Atomics.store(running, 0, ++tasks);
  watcher.postMessage({ task: tasks, deadline: Date.now() + timeoutMs });
  try {
    return await work();
  } finally {
    Atomics.store(running, 0, 0);
  }
}
