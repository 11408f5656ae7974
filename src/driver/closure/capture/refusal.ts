import { ClosureError } from '../../../errors.js';
import type { CallSite } from '../call-site.js';
import type { Usage } from '../text/usage.js';

/** A value on its way into the graph, with the way it was reached. */
export interface Visit {
  readonly value: unknown;
  readonly index: number;
  readonly usage: Usage;
  readonly from: Visit | undefined;
  readonly step: Step;
  /** For a bound function, its `this`. */
  readonly holder?: unknown;
}

/** A property or index; a variable; or nothing, for a step that the user never wrote. */
export type Step = PropertyKey | { readonly variable: string } | undefined;

/** What tsx and Vitest call the module that a name was imported from. */
export const IMPORT_ALIAS = /^(import_\w+|__vite_ssr_import_(\d+|meta)__|__vi_import_\d+__)$/;

const MAX_STEPS = 24;

export const ADVICE = {
  makeThere: 'Create it inside the function, or once for each container with perContainer(() => …).',
  await: 'Await it first, and use its result.',
  assign:
    'Each task has its own copy, so the change would be lost. Use an accumulator to count or collect, perContainer to keep something between tasks, or declare the variable inside the function.',
  driverOnly:
    'RDDs and the context work only on the driver. Use join or cogroup, or collect the data first and capture or broadcast the result.',
  callOutside: 'Call it outside the function.',
  countApart: 'Each container would count by itself. If that will do, create it with perContainer(() => …).',
  wrap: 'Call it from a function of your own, as in (x) => owner.method(x).',
} as const;

/** As the user would write it, with an arrow for each step into a function's variables. */
export function pathOf(from: Visit | undefined, last: Step): string {
  const steps = [last];
  for (let visit = from; visit; visit = visit.from) steps.push(visit.step);
  const written = steps.reverse().filter((step) => step !== undefined);
  if (written.length > MAX_STEPS) written.splice(MAX_STEPS / 2, written.length - MAX_STEPS, '…');
  let path = '';
  for (const step of written) {
    const atStart = path === '' || path.endsWith(' ');
    if (typeof step === 'object')
      path += (atStart ? '' : ' → ') + (IMPORT_ALIAS.test(step.variable) ? '' : step.variable);
    else if (typeof step === 'string' && /^([\p{ID_Start}$_#][\p{ID_Continue}$]*|…)$/u.test(step))
      path += atStart ? step : `.${step}`;
    else path += `[${typeof step === 'string' && !/^\d+$/.test(step) ? JSON.stringify(step) : String(step)}]`;
  }
  return path.replace(/ → $/, '');
}

/** `problem` follows the path: "is a Socket". */
export function refusal(site: CallSite, from: Visit | undefined, step: Step, problem: string, advice: string): Error {
  let root = from;
  while (root?.from) root = root.from;
  const what = typeof root?.value !== 'function' ? 'value' : site.operator === 'parallelize' ? 'class' : 'function';
  const path = pathOf(from, step);
  const subject = path ? `\`${path}\`` : 'it';
  return new ClosureError(
    `The ${what} given to ${site.operator} at ${site.location} cannot travel to a task: ${subject} ${problem}. ${advice}`,
  );
}
