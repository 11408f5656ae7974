import { UsageError } from '../errors.js';

// Taken now, because a task may install fake timers.
const { setTimeout, clearTimeout } = globalThis;

const FIRST_LOOK_MS = 1000;
const MAX_MS_BETWEEN_LOOKS = 16_000;
/** A full collection is not worth it while the task is at work for more of its time than this. */
const MAX_BUSY_SHARE = 0.02;
const WARN_AFTER_MS = 15_000;

const ADVICE = 'Look for a `new Promise` that calls neither `resolve` nor `reject` on some path.';

/**
 * Settles as the work does, or rejects once it is certain that the work never will. An empty event loop does not prove
 * that, as `AbortSignal.timeout` leaves no trace there. But whatever could still settle the work holds a reference to
 * it, so work that the garbage collector takes is proof. Its timer also keeps the process alive meanwhile.
 */
export function unlessStalled<Result>(work: Promise<Result>, warn: (text: string) => void): Promise<Result> {
  const watch = watchOver<Result>(new WeakRef(work), warn);
  work.then(watch.resolve, watch.reject);
  return watch.outcome;
}

/** Apart from `unlessStalled`, so that none of these functions can hold the work itself. */
function watchOver<Result>(work: WeakRef<object>, warn: (text: string) => void) {
  let resolve = (_: Result): void => {};
  let reject = (_: unknown): void => {};
  const settled = new Promise<Result>((...settlers) => {
    [resolve, reject] = settlers;
  });
  let [gapMs, forsakenMs] = [FIRST_LOOK_MS, 0];
  let idleBefore = performance.nodeTiming.idleTime;
  let lookedAt = performance.now();
  let isOver = false;
  const look = async (): Promise<void> => {
    const isIdle = performance.nodeTiming.idleTime - idleBefore > (performance.now() - lookedAt) * (1 - MAX_BUSY_SHARE);
    if (isIdle) await collectGarbage();
    if (isOver) return;
    if (!work.deref()) return reject(new UsageError(`The task waits for a promise that nothing can settle. ${ADVICE}`));
    const before = forsakenMs;
    forsakenMs = isIdle && !awaitsEvents() ? forsakenMs + gapMs : 0;
    if (before < WARN_AFTER_MS && forsakenMs >= WARN_AFTER_MS) {
      warn(`has waited ${forsakenMs / 1000} seconds for a promise, with no timer or request under way. ${ADVICE}`);
    }
    gapMs = isIdle ? Math.min(2 * gapMs, MAX_MS_BETWEEN_LOOKS) : FIRST_LOOK_MS;
    [idleBefore, lookedAt] = [performance.nodeTiming.idleTime, performance.now()];
    timer = setTimeout(look, gapMs);
  };
  let timer = setTimeout(look, gapMs);
  const outcome = settled.finally(() => {
    isOver = true;
    clearTimeout(timer);
  });
  return { outcome, resolve, reject };
}

/** The standard streams count as active once they have been touched. */
function awaitsEvents(): boolean {
  return process.getActiveResourcesInfo().some((kind) => kind !== 'PipeWrap');
}

let gc: (() => void) | undefined;

async function collectGarbage(): Promise<void> {
  if (!gc) {
    const [v8, vm] = await Promise.all([import('node:v8'), import('node:vm')]);
    v8.setFlagsFromString('--expose-gc');
    gc = vm.runInNewContext('gc') as () => void;
    v8.setFlagsFromString('--no-expose-gc');
  }
  gc();
}
