import { Worker } from 'node:worker_threads';
import { TIMEOUT_SIGNAL } from '../protocol/lambda-envelope.js';

/** A main thread that shows no pulse for this long is stuck in the task's code. */
const STUCK_MS = 250;
const [TASK, PULSE] = [0, 1];

// Only another thread can end an endless loop, which it does through the inspector. The last signal is for a task that
// listens to the first.
const WATCHER = `
  const { parentPort, workerData: { shared, signal } } = require('node:worker_threads');
  let timer, session;
  function look(task, killAt, lastPulse) {
    if (Atomics.load(shared, ${TASK}) !== task) return;
    if (Date.now() >= killAt) {
      process.kill(process.pid, signal);
      return setTimeout(() => process.kill(process.pid, 'SIGKILL'), 1000);
    }
    const pulse = Atomics.load(shared, ${PULSE});
    timer = setTimeout(look, ${STUCK_MS}, task, killAt, pulse);
    if (pulse !== lastPulse || !process.features.inspector) return;
    if (!session) (session = new (require('node:inspector').Session)()).connectToMainThread();
    session.post('Runtime.terminateExecution');
  }
  parentPort.on('message', ({ task, stopAt, killAt }) => {
    clearTimeout(timer);
    timer = setTimeout(look, stopAt - Date.now(), task, killAt);
  });`;

/** Shared memory, not a message: the container may be frozen before the watcher could read one. */
const shared = new Int32Array(new SharedArrayBuffer(8));
let watcher: Worker | undefined;
let tasks = 0;

/** In milliseconds since the epoch: when the task is interrupted, and when the process ends whatever it is doing. */
export interface Deadline {
  readonly stopAt: number;
  readonly killAt: number;
}

/**
 * Runs `work`, which must wind up once its interruption rejects. What it then gives goes to `salvage`, and the process
 * ends, since the task's code may still be running and would run on into the next invocation.
 */
export async function beforeDeadline<Result>(
  deadline: Deadline,
  work: (interruption: Promise<never>) => Promise<Result>,
  salvage: (result: Result) => Promise<void>,
): Promise<Result> {
  watcher ??= new Worker(WATCHER, { eval: true, execArgv: [], workerData: { shared, signal: TIMEOUT_SIGNAL.name } });
  watcher.unref();
  Atomics.store(shared, TASK, ++tasks);
  watcher.postMessage({ task: tasks, ...deadline });
  let interrupted = false;
  let timer: NodeJS.Timeout | undefined;
  const interruption = new Promise<never>((_, reject) => {
    timer = setTimeout(() => {
      interrupted = true;
      setInterval(() => Atomics.add(shared, PULSE, 1), STUCK_MS / 10);
      // Code that is cut off, or that goes on with its outputs closed, may throw.
      for (const event of ['uncaughtException', 'unhandledRejection'])
        process.removeAllListeners(event).on(event, () => {});
      reject(new Error('The task ran out of time.'));
    }, deadline.stopAt - Date.now());
  });
  interruption.catch(() => {});
  try {
    const result = await work(interruption);
    if (!interrupted) return result;
    await salvage(result).catch(() => {});
    process.removeAllListeners(TIMEOUT_SIGNAL.name).kill(process.pid, TIMEOUT_SIGNAL.name);
    return await new Promise<never>(() => {});
  } finally {
    clearTimeout(timer);
    Atomics.store(shared, TASK, 0);
  }
}
