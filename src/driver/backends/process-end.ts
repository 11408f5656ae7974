import { constants } from 'node:os';

/** What a backend does when the script ends without closing it. */
export interface ProcessEndHooks {
  /** The script ran out of work, or a signal that nothing else handles is ending it. */
  stop(): Promise<void>;
  /** The last chance, on every way out. Only synchronous work runs. */
  exit?(): void;
  /** How long a signal waits for `stop`. A second signal does not wait. */
  readonly patienceMs: number;
}

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
type EndingSignal = (typeof SIGNALS)[number];

const watchers = new Set<ProcessEndHooks>();
const stopping = new WeakMap<ProcessEndHooks, Promise<void>>();
let endingSignal: EndingSignal | undefined;

/** All contexts share one set of listeners, which is there only while one is open. Returns the way to let go. */
export function watchProcessEnd(hooks: ProcessEndHooks): () => void {
  if (watchers.size === 0 && !endingSignal) setListeners('on');
  watchers.add(hooks);
  return () => {
    if (watchers.delete(hooks) && watchers.size === 0 && !endingSignal) setListeners('off');
  };
}

function setListeners(change: 'on' | 'off'): void {
  process[change]('beforeExit', stopAll);
  process[change]('exit', onExit);
  // First in line, to see a `once` listener before it is taken off.
  for (const signal of SIGNALS) process[change === 'on' ? 'prependListener' : 'off'](signal, onSignal);
}

function stopAll(): Promise<unknown> {
  return Promise.allSettled(
    [...watchers].map((hooks) => {
      if (!stopping.has(hooks)) stopping.set(hooks, hooks.stop());
      return stopping.get(hooks);
    }),
  );
}

function onExit(): void {
  for (const hooks of watchers) hooks.exit?.();
  if (!endingSignal) return;
  // A shell tells an interrupted program from a failed one by the signal that ended it.
  setListeners('off');
  process.kill(process.pid, endingSignal);
}

function onSignal(received: NodeJS.Signals): void {
  const signal = received as EndingSignal;
  if (process.listenerCount(signal) > 1) {
    standAside(signal);
    return;
  }
  const exit = () => process.exit(128 + constants.signals[signal]);
  if (endingSignal) exit();
  endingSignal = signal;
  // The rejection of a cancelled action would otherwise end the process before it has cleaned up.
  process.on('uncaughtException', () => {});
  setTimeout(exit, Math.max(0, ...[...watchers].map((hooks) => hooks.patienceMs)));
  void stopAll().then(exit);
}

/**
 * The script's own listener decides what the signal means. Libraries that, like us, act only as the sole listener must
 * find themselves alone; when they leave and raise the signal again, we are back to catch it.
 */
function standAside(signal: EndingSignal): void {
  const comeBack = () => {
    process.off('removeListener', comeBackIfLast);
    const wanted = watchers.size > 0 || endingSignal;
    if (wanted && !process.listeners(signal).includes(onSignal)) process.prependListener(signal, onSignal);
  };
  const comeBackIfLast = () => process.listenerCount(signal) === 0 && comeBack();
  process.off(signal, onSignal);
  process.on('removeListener', comeBackIfLast);
  process.nextTick(comeBack);
}
