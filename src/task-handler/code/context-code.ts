import type { Census } from '../../protocol/task.js';
import { isRepeatedClass } from '../../shipping/standard-classes.js';
import type { Evaluated } from './compile.js';
import type { RunningTask } from './running-code.js';

/** A class that outlives its task, so that code which V8 tuned to its instances stays tuned. */
export interface ClassShell {
  readonly key: string;
  readonly early: readonly unknown[];
  readonly evaluated: Evaluated;
  /** What its text defines, on the class and on its prototype. */
  readonly ownKeys: readonly [ReadonlySet<PropertyKey>, ReadonlySet<PropertyKey>];
  /** If it has no state: the snapshot that it was last filled from, and how many properties that left it with. */
  filled?: { readonly version: string; readonly keyCount: number };
  /** A broadcast or a `perContainer` value uses it, so it is never filled again. */
  isPinned?: boolean;
}

/** What a container keeps of one context from task to task. */
export class ContextCode {
  constructor(readonly id: string) {}

  readonly perContainer = new Map<string, () => unknown>();
  readonly symbols = new Map<number, symbol>();
  /** By class id: one shell for each snapshot of the class that a single task has needed. */
  readonly shells = new Map<string, ClassShell[]>();
  /** Ids of the classes of which a value that outlives its task has a copy of its own. */
  readonly copiedClasses = new Set<string>();
  /** The task that values which outlive their own, such as those of `perContainer`, now work for. */
  task: RunningTask | undefined;
  #lastCensus = 0;

  /** Drops what the driver can no longer use. Requests can overtake one another, so an older census is ignored. */
  keepOnly({ sequence, alive }: Census): void {
    if (sequence <= this.#lastCensus) return;
    this.#lastCensus = sequence;
    const living = new Set(alive);
    for (const id of this.perContainer.keys()) if (!living.has(id)) this.perContainer.delete(id);
    for (const classes of [this.shells, this.copiedClasses]) {
      for (const id of classes.keys()) if (isRepeatedClass(id) && !living.has(id)) classes.delete(id);
    }
  }
}

/** A context that died never says so. */
const MAX_CONTEXTS = 16;

const contexts = new Map<string, ContextCode>();

export function contextCodeOf(contextId: string): ContextCode {
  const code = contexts.get(contextId) ?? new ContextCode(contextId);
  contexts.delete(contextId);
  contexts.set(contextId, code);
  if (contexts.size > MAX_CONTEXTS) contexts.delete(contexts.keys().next().value as string);
  return code;
}

/** For when packages are loaded anew, since these values were made with the old copies. */
export function forgetLastingValues(): void {
  for (const code of contexts.values()) {
    code.perContainer.clear();
    code.shells.clear();
  }
}

export function forgetContext(contextId: string): void {
  contexts.delete(contextId);
}
