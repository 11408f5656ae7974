import type { NodeOf } from '../../protocol/shipped-graph.js';
import type { TaskWarning } from '../../protocol/task.js';
import { classNameOf } from '../../shipping/standard-classes.js';

/** Gives packages' classes the statics that they had on the driver. A container has one copy of each, for all captures. */
export class PackageSettings {
  /** The classes that this task's own functions have set up. */
  readonly #settled = new Set<unknown>();
  readonly #warn: (warning: TaskWarning) => void;

  constructor(warn: (warning: TaskWarning) => void) {
    this.#warn = warn;
  }

  apply(value: unknown, [, { class: identity }, ...settings]: NodeOf<'export'>, isLasting: boolean): unknown {
    if (!identity) return value;
    const isSettled = this.#settled.has(value);
    if (!isLasting) this.#settled.add(value);
    for (let at = 0; at < settings.length; at += 2) {
      const [key, wanted] = [settings[at] as string, settings[at + 1]];
      if (!isSettled) Reflect.set(value as object, key, wanted);
      else if (!isLasting && Reflect.get(value as object, key) !== wanted)
        this.#warnOfClash(`${classNameOf(identity.id)}.${key}`);
    }
    return value;
  }

  #warnOfClash(name: string): void {
    this.#warn({
      key: `setting ${name}`,
      text:
        `${name} changed between two functions that run in one task, and both saw one value, since a container has one copy of a package. ` +
        'Set it inside each function, or give each its own configured class.',
    });
  }
}
