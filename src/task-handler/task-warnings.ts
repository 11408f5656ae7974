import type { TaskWarning } from '../protocol/task.js';

/** One task's warnings, with repeats counted, so that one given for every row does not swell the reply. */
export class TaskWarnings {
  readonly #byTopic = new Map<string, TaskWarning>();

  readonly add = (warning: TaskWarning): void => {
    const topic = `${warning.finding?.id ?? ''} ${warning.key}`;
    const first = this.#byTopic.get(topic);
    this.#byTopic.set(topic, first ? { ...first, count: (first.count ?? 1) + (warning.count ?? 1) } : warning);
  };

  list(): TaskWarning[] {
    return [...this.#byTopic.values()];
  }
}
