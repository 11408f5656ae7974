import { BUILT_INS, isPackageSubject, packageOfSubject, type SetUpStep } from '../../../protocol/set-up.js';
import type { TaskWarning } from '../../../protocol/task.js';
import type { LoadedClosure } from '../loaded-closure.js';

/** The set-up of one task. */
export interface WantedSteps {
  /** By id, in order. */
  readonly steps: ReadonlyMap<string, SetUpStep>;
  /** By hash. */
  readonly closures: ReadonlyMap<string, LoadedClosure>;
  /** What the task can see, and so must find as its steps leave it. */
  readonly subjects: ReadonlySet<string>;
}

function withNested(roots: readonly LoadedClosure[]): LoadedClosure[] {
  const all = new Set(roots);
  for (const closure of all) for (const inner of closure.nested.values()) all.add(inner);
  return [...all];
}

/** The steps behind the values of a function that was given to `setup` come just before it. */
function stepsOf(closure: LoadedClosure): SetUpStep[] {
  return closure.steps.flatMap((step) => {
    const inner = step.kind === 'explicit' ? closure.nested.get(step.closure as string) : undefined;
    return [...(inner ? stepsOf(inner) : []), step];
  });
}

function warnOfClash(own: readonly LoadedClosure[], warn: (warning: TaskWarning) => void): void {
  for (const step of own.flatMap(({ steps }) => steps)) {
    const subjects = step.kind === 'statement' ? step.subjects.filter(isPackageSubject) : [];
    const lacks = (closure: LoadedClosure, subject: string): boolean =>
      closure.subjects.has(subject) && !closure.steps.some(({ id }) => id === step.id);
    const subject = subjects.find((each) => own.some((closure) => lacks(closure, each)));
    if (!subject) continue;
    warn({
      key: `set-up ${step.id}`,
      text:
        `${step.label} came between two functions that run in one task, and both see it, since a container has one copy of ${packageOfSubject(subject)}. ` +
        'Move it before both, or wrap it in setup(() => …).',
    });
  }
}

/** `own` are the task's functions. Its classes and broadcasts were captured earlier, and only add what those lack. */
export function wantedSteps(
  own: readonly LoadedClosure[],
  classes: readonly LoadedClosure[],
  warn: (warning: TaskWarning) => void,
): WantedSteps {
  const all = withNested([...own, ...classes]);
  const steps = new Map<string, SetUpStep>();
  const subjects = new Set(own.length > 0 ? [BUILT_INS] : []);
  for (const closure of own.toSorted((a, b) => b.steps.length - a.steps.length)) {
    for (const step of stepsOf(closure)) steps.set(step.id, step);
  }
  if (own.length > 1) warnOfClash(own, warn);
  for (const closure of [...own, ...all]) {
    const isSettled = (step: SetUpStep): boolean =>
      step.kind !== 'explicit' && !step.isRead && step.subjects.every((subject) => subjects.has(subject));
    for (const step of stepsOf(closure)) if (!isSettled(step)) steps.set(step.id, step);
    for (const subject of closure.subjects) subjects.add(subject);
  }
  return { steps, subjects, closures: new Map(all.flatMap((closure) => [...closure.nested])) };
}
