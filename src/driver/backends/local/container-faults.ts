import type { LastWords } from '../../../protocol/pipe-messages.js';
import type { TaskPlan } from '../../../protocol/plan.js';
import { InvokeError } from '../backend.js';
import { timeoutAdvice } from '../timeout-advice.js';

/** What is known of a container that ended without being told to. */
export interface Death {
  readonly code: number | null;
  readonly signal: NodeJS.Signals | null;
  readonly wasReady: boolean;
  readonly lastWords: LastWords | undefined;
  readonly standardError: string;
  readonly memoryMb: number;
}

const HEAP_EXHAUSTED = /heap out of memory|process out of memory|Fatal (process|JavaScript) (OOM|out of memory)/i;
const TOO_LARGE_FOR_V8 = /invalid (size error|array length|table size)/i;
const LESS_MEMORY = 'Raise memoryMb, use more partitions, or keep less in memory at once in your functions.';

export function timedOut(taskTimeoutMs: number, plan: TaskPlan): InvokeError {
  return new InvokeError(
    'timeout',
    `The task timed out after ${taskTimeoutMs} ms, and its container was ended. ${timeoutAdvice(plan, 'taskTimeoutMs')}`,
  );
}

export function outOfMemory(memoryMb: number, how: string): InvokeError {
  return new InvokeError(
    'out-of-memory',
    `The container ran out of memory: ${how} (memoryMb is ${memoryMb}). ${LESS_MEMORY}`,
  );
}

export function notWanted(): InvokeError {
  return new InvokeError('died', 'The task was ended because its answer is no longer wanted.');
}

export function cannotStart(reason: string, cause?: unknown): InvokeError {
  const passing = /EAGAIN|EMFILE|ENFILE|ENOMEM/.test(reason);
  const advice = passing ? '\nThe machine is short of processes, files or memory: lower parallelism.' : '';
  return new InvokeError(passing ? 'died' : 'fatal', `A container could not start: ${reason}${advice}`, { cause });
}

export function explainDeath({ code, signal, wasReady, lastWords, standardError, memoryMb }: Death): InvokeError {
  if (lastWords) return explainLastWords(lastWords);
  if (signal !== 'SIGKILL' && TOO_LARGE_FOR_V8.test(standardError)) {
    return outOfMemory(memoryMb, 'an array or table grew larger than its heap or V8 allows');
  }
  if (signal !== 'SIGKILL' && HEAP_EXHAUSTED.test(standardError)) return outOfMemory(memoryMb, 'its heap is full');
  if (!wasReady && !signal) return cannotStart(`Node exited with code ${code}.\n${standardError.slice(-2000)}`.trim());
  const advice =
    signal === 'SIGKILL'
      ? 'If nobody killed it, the machine ran out of memory: lower parallelism or memoryMb, or use more partitions.'
      : 'If nobody ended it, look for a crash in a native addon that the task uses.';
  const crash = /^(?:FATAL ERROR: |# Fatal ).*/m.exec(standardError)?.[0];
  const how = signal ? `it was killed by ${signal}` : `it exited with code ${code}`;
  return new InvokeError('died', `The container died: ${how}${crash ? ` (${crash})` : ''}. ${advice}`);
}

function explainLastWords({ reason, error }: LastWords): InvokeError {
  const where = error.location ? ` at ${error.location}` : '';
  const thrown = `${error.name}: ${error.message}${where}`;
  const explanation = {
    exit: `a task called ${error.message}${where}. Throw an error to fail a task, or return to end it.`,
    unhandledRejection: `a task left an unhandled rejection (${thrown}). Await every promise that a task starts.`,
    uncaughtException: `a callback or timer of a task threw an uncaught exception (${thrown}). Catch it there.`,
  }[reason];
  return new InvokeError('died', `The container died: ${explanation}`, { cause: error });
}
