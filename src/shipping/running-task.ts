import { randomUUID } from 'node:crypto';
import { UsageError } from '../errors.js';

/** What a running task knows of itself. */
export interface TaskContext {
  /** The partition that the task computes. */
  readonly partition: number;
  /** 0 on the first try, and one more on each retry. */
  readonly attempt: number;
  /** The same for all tasks that run in one warm container. */
  readonly containerId: string;
}

// On the global object, because a package that a task loads may bring its own copy of this library.
const RUNNING = Symbol.for('lambda-rdd.running-task');
const shared = globalThis as { [RUNNING]?: TaskContext };

/** @internal */
export function setRunningTask(task: TaskContext | undefined): void {
  shared[RUNNING] = task;
}

/**
 * The partition, attempt and container of the task that calls it. Throws a UsageError on the driver.
 *
 * @example
 * await sc.parallelize(['a', 'b'], 2).map(() => taskContext().partition).collect(); // => [0, 1]
 */
export function taskContext(): TaskContext {
  const task = shared[RUNNING];
  if (task) return task;
  throw new UsageError(
    'taskContext() was called outside a task. Call it inside a function that you give to map, foreach or the like.',
  );
}

/** @internal What stands behind each function that `perContainer` gave. */
export const perContainerRecipes = new WeakMap<object, { readonly id: string; readonly make: () => unknown }>();

/**
 * Gives a function that calls `make` once in each container and returns that value from then on: for clients,
 * connections and models. If `make` throws, or its promise rejects, the next call tries again.
 *
 * @example
 * const segmenter = perContainer(() => new Intl.Segmenter('en', { granularity: 'sentence' }));
 * await sc.parallelize(['One. Two.']).flatMap((text) => segmenter().segment(text)).count(); // => 2
 */
export function perContainer<T>(make: () => T): () => T {
  if (typeof make !== 'function') {
    throw new UsageError('perContainer takes a function that makes the value, as in perContainer(() => connect()).');
  }
  let made: { value: T } | undefined;
  const get = (): T => {
    if (made) return made.value;
    const value = make();
    made = { value };
    if (value instanceof Promise) value.catch(() => (made = undefined));
    return value;
  };
  perContainerRecipes.set(get, { id: randomUUID(), make });
  return get;
}
