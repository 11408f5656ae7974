import { ClosureError } from '../../../errors.js';
import {
  BUILT_INS,
  isPackageSubject,
  notRepeated,
  RESULT,
  type SetUpStep,
  type StepInput,
  type StepValue,
} from '../../../protocol/set-up.js';
import type { TaskWarning } from '../../../protocol/task.js';
import { inDriver } from '../../in-driver.js';
import { forgetLastingValues } from '../context-code.js';
import type { LoadedClosure } from '../loaded-closure.js';
import { forgetModules } from '../modules.js';
import { rememberBuiltIns } from './built-ins.js';
import type { WantedSteps } from './wanted-steps.js';

type Variables = Record<string, unknown>;

/** What the steps of one task need of it. */
export interface StepHost {
  readonly contextId: string;
  /** Calls `use` with a copy of the closure's values, in a task of its own whose additions count nowhere. */
  withValues<T>(closure: LoadedClosure, use: (values: unknown[]) => Promise<T>): Promise<T>;
  warn(warning: TaskWarning): void;
}

interface Done {
  readonly step: SetUpStep;
  /** What it declared, or why it could not run. */
  readonly outcome: Variables | string;
}

/** A program that makes values in a loop would otherwise fill the container with them. */
const MAX_DONE = 4096;

/** The steps that this container's packages and built-ins have been through, by context and id. */
const done = new Map<string, Done>();
/** What the guard has stopped steps from doing. They are not tried again. */
const attempts = new Map<string, string>();
let restoreBuiltIns: (() => void) | undefined;
let currentHost: StepHost | undefined;

const keyOf = (contextId: string, id: string): string => `${contextId} ${id}`;

/** Nothing can undo set-up, so packages are loaded anew, and what was made with the old copies is dropped. */
function startAfresh(): void {
  done.clear();
  if (inDriver.placeOf) return;
  restoreBuiltIns?.();
  forgetModules();
  forgetLastingValues();
}

/** Whether the task would see a step that it does not have, or see its own out of order. */
function isMisled({ steps, subjects }: WantedSteps, contextId: string): boolean {
  const wanted = new Set(Array.from(steps.keys(), (id) => keyOf(contextId, id)));
  for (const [key, { step }] of done) {
    if (!wanted.has(key) && step.subjects.some((subject) => subjects.has(subject))) return true;
  }
  const awaited = new Set<string>();
  for (const step of steps.values()) {
    if (step.kind === 'in-task') continue;
    if (!done.has(keyOf(contextId, step.id))) for (const subject of step.subjects) awaited.add(subject);
    else if (step.subjects.some((subject) => subject !== BUILT_INS && awaited.has(subject))) return true;
  }
  return done.size > MAX_DONE;
}

function variablesOf(contextId: string, id: string): Variables {
  const { step, outcome = 'it has not run yet' } = done.get(keyOf(contextId, id)) ?? {};
  if (typeof outcome !== 'string') return outcome;
  throw new ClosureError(
    `${step?.label ?? 'A variable'} cannot be made again in a container, because ${outcome}. ` +
      'Create it inside the function, or once for each container with perContainer(() => …).',
  );
}

/** A value that was made again. Throws a ClosureError if it could not be. */
export function madeValue(contextId: string, { step, name, path }: StepValue): unknown {
  return path.reduce((owner, key) => (owner as Variables)[key], variablesOf(contextId, step)[name]);
}

/** As accessors, since a variable may be declared or assigned after a function that reads it was made. */
function defineInputs(scope: object, inputs: SetUpStep['inputs'], contextId: string): object {
  const accessorsOf = (input: StepInput): PropertyDescriptor => {
    if ('members' in input) return { value: defineInputs({}, input.members, contextId) };
    return {
      get: () => madeValue(contextId, input),
      set: (value) => Reflect.set(variablesOf(contextId, input.step), input.name, value),
    };
  };
  for (const [name, input] of inputs) Object.defineProperty(scope, name, { ...accessorsOf(input), enumerable: true });
  return scope;
}

async function outcomeOf(step: SetUpStep, values: unknown[], contextId: string): Promise<Variables | string> {
  if (step.kind === 'value') return { [RESULT]: values[0] };
  const [code, scope] = values as [() => Promise<Variables | undefined>, object];
  if (step.kind === 'explicit') return { [RESULT]: await code() };
  const key = keyOf(contextId, step.id);
  try {
    if (step.when.some(([value, outcome]) => Boolean(madeValue(contextId, value)) !== outcome)) return {};
    defineInputs(scope, step.inputs, contextId);
    if (step.kind === 'import') return (await code()) ?? {};
    const { Guard } = await import('./guard.js');
    const guard = new Guard((attempt) => currentHost && warnOf(step, `it later tried to ${attempt}`, currentHost));
    const variables = await guard.run(async () => {
      const declared = (await code()) ?? {};
      // The driver may have waited for it elsewhere.
      if (!step.isRead && declared[RESULT] instanceof Promise) await declared[RESULT];
      return declared;
    });
    if (guard.attempt) attempts.set(key, guard.attempt);
    return variables ?? {};
  } catch (error) {
    const message = String((error as Error)?.message ?? error).split('\n')[0] as string;
    if (error instanceof ClosureError) return message.replace(/ Create it inside.*|\.$/, '').replace(/\.$/, '');
    return `it failed there (${message})`;
  }
}

function warnOf({ id, label }: SetUpStep, reason: string, host: StepHost): void {
  host.warn({ key: `set-up ${id}`, text: notRepeated(label, reason) });
}

/** Brings the container's packages, built-ins and made values to where the task's steps leave them. */
export async function runSteps(wanted: WantedSteps, host: StepHost): Promise<void> {
  const { contextId } = host;
  currentHost = host;
  if (wanted.steps.size === 0 && done.size === 0) return;
  restoreBuiltIns ??= rememberBuiltIns();
  if (isMisled(wanted, contextId)) startAfresh();
  for (const step of wanted.steps.values()) {
    const key = keyOf(contextId, step.id);
    if (done.has(key)) continue;
    const closure = wanted.closures.get(step.closure ?? '');
    let outcome: Variables | string = attempts.has(key) ? `it would ${attempts.get(key)}` : {};
    const isDoneHere =
      inDriver.placeOf && !step.isRead && step.subjects.some((each) => each === BUILT_INS || isPackageSubject(each));
    if (closure && !attempts.has(key) && !isDoneHere) {
      outcome = await host.withValues(closure, (values) => outcomeOf(step, values, contextId));
      // It stopped half way, and may have left a queue with its effect in it.
      if (attempts.has(key)) {
        startAfresh();
        return runSteps(wanted, host);
      }
    }
    done.set(key, { step, outcome });
  }
  for (const step of wanted.steps.values()) {
    const { outcome } = done.get(keyOf(contextId, step.id)) as Done;
    if (typeof outcome === 'string' && step.subjects.length > 0) warnOf(step, outcome, host);
  }
}

/** Drops a stopped context's values. What it did to packages stays on record, for the next to start afresh. */
export function forgetSteps(contextId: string): void {
  for (const [key, { step }] of done) {
    if (!key.startsWith(`${contextId} `)) continue;
    if (step.subjects.length > 0) done.set(key, { step, outcome: {} });
    else done.delete(key);
  }
  for (const key of attempts.keys()) if (key.startsWith(`${contextId} `)) attempts.delete(key);
}
