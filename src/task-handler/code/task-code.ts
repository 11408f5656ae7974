import type { ClassResolver } from '../../protocol/class-resolver.js';
import type { CodeRef } from '../../protocol/plan.js';
import type { NodeKind } from '../../protocol/shipped-graph.js';
import type { Census, TaskWarning } from '../../protocol/task.js';
import type { TaskContext } from '../../shipping/running-task.js';
import { contextCodeOf, forgetContext } from './context-code.js';
import { forgetClosures, type LoadedClosure, loadClosure, trimClosures } from './loaded-closure.js';
import { preloadModule } from './modules.js';
import { currentObserver } from './observe.js';
import { RunningTask } from './running-code.js';
import { forgetSteps, runSteps } from './set-up/run-steps.js';
import { wantedSteps } from './set-up/wanted-steps.js';

/** The user's code and captured values for one task. */
export interface TaskCode {
  /** What the driver gave to `capture`: this task's own copy, and the same one at each call. */
  values(ref: CodeRef): unknown[];
  /** Equal for functions of equal text, whatever they capture. */
  sourceId(fn: unknown): string;
  readonly classes: ClassResolver;
  /** Rows of `[accumulator id, addition]`. Call it when the task has done its work: it throws if that changed a broadcast. */
  accumulatorUpdates(): unknown[];
  close(): void;
}

export interface TaskCodeOptions {
  readonly closures: readonly string[];
  /** The serialized closures of classes, each built only if the task meets an instance. */
  readonly classes: readonly string[];
  readonly census?: Census;
  readonly asset: (hash: string) => Promise<Uint8Array>;
  readonly task: TaskContext;
  readonly contextId: string;
  readonly tempDir: string;
  readonly warn: (warning: TaskWarning) => void;
}

const OWN_ARGUMENTS = process.argv;
const OUTLIVE_TASKS = new Set<NodeKind>(['export', 'loader', 'per-container', 'set-up']);

export async function openTaskCode(options: TaskCodeOptions): Promise<TaskCode> {
  if (options.census) contextCodeOf(options.contextId).keepOnly(options.census);
  const hashes = [...new Set([...options.closures, ...options.classes])];
  const loaded = await Promise.all(hashes.map(async (hash) => [hash, await loadClosure(hash, options)] as const));
  trimClosures(loaded.map(([, closure]) => closure));
  const closures = new Map(loaded);
  if (loaded.some(([, { graph }]) => graph.some((node) => OUTLIVE_TASKS.has(node[0])))) currentObserver()?.inherit();
  const context = contextCodeOf(options.contextId);
  const of = (some: readonly string[]): LoadedClosure[] => some.map((hash) => closures.get(hash) as LoadedClosure);
  process.argv = [...(of(options.closures).find(({ notes }) => notes.argv)?.notes.argv ?? OWN_ARGUMENTS)];
  await runSteps(wantedSteps(of(options.closures), of(options.classes), options.warn), {
    contextId: options.contextId,
    warn: options.warn,
    async withValues(closure, use) {
      await preload([closure]);
      const task = new RunningTask(context, new Map([['step', closure]]), options.task, options.warn);
      try {
        return await use(task.values('step'));
      } finally {
        task.accumulatorUpdates();
        task.close();
      }
    },
  });
  await preload(closures.values());
  return new RunningTask(context, closures, options.task, options.warn);
}

async function preload(closures: Iterable<LoadedClosure>): Promise<void> {
  for (const { exporters, nested } of closures) {
    for (const module of exporters) await preloadModule(module);
    if (nested.size > 0) await preload(nested.values());
  }
}

/** Forgets a stopped context's serialized closures, broadcasts and `perContainer` values. */
export function releaseContextCode(contextId: string): void {
  forgetContext(contextId);
  forgetClosures(contextId);
  forgetSteps(contextId);
}
