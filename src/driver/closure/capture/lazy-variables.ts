import type { Scopes } from '../../../shipping/scopes.js';
import type { FunctionText } from '../text/function-text.js';
import type { Capture } from './capture.js';
import { ADVICE, type Visit } from './refusal.js';

/** A function with the variables that it closes over. */
export interface Closed {
  readonly visit: Visit;
  readonly file: string;
  readonly text: FunctionText;
  readonly scopes: Scopes;
}

/** A lazy variable as a task gets it: unset, if what the driver has filled in cannot travel. */
export function lazyValue({ lessons }: Capture, text: FunctionText, value: unknown): unknown {
  if (!lessons.unset.has(value)) return value;
  return /[!=]==\s*null\b/.test(text.text) ? null : undefined;
}

/** Whether a compiler's helper assigns to its own name, as tsc's `__assign` does, or to Babel's scratch variables. */
export function isHelpersOwn(fn: object, name: string, scopes: Scopes): boolean {
  return scopes.read(name) === fn || /\(_regenerator/.test(String(scopes.around(name)[0]));
}

/** Whether the refusal is of something that a lazy variable holds, which is then left unset. */
export function unsetLazyOwner({ closed, lessons }: Capture, refused: Visit): boolean {
  for (let visit: Visit | undefined = refused; visit; visit = visit.from) {
    const { from, step, value } = visit;
    const name = typeof step === 'object' ? step.variable : step;
    const isOwnGuard = ({ text, scopes }: Closed): boolean =>
      typeof name === 'string' && text.lazy.get(name) === name && scopes.read(name) === value;
    if (from && closed.some(isOwnGuard)) return Boolean(lessons.unset.add(value));
  }
  return false;
}

/** Each function has its own copy of its variables, but one that fills in a variable must do so for its neighbours too. */
export function shareLazyVariables(capture: Capture): void {
  const { closed, lessons } = capture;
  for (const writer of closed) {
    for (const name of writer.text.lazy.keys()) {
      if (lessons.cells.get(writer.visit.value as object)?.has(name)) continue;
      const scope = writer.scopes.around(name);
      const sees = ({ file, text, scopes }: Closed): boolean => {
        const other = file === writer.file && text.variables.has(name) ? scopes.around(name) : [];
        return other.length === scope.length && other.every((part, at) => Object.is(part, scope[at]));
      };
      const users = closed.filter(sees);
      if (users.every(({ text }) => text === writer.text)) continue;
      // Closures from two calls of one factory cannot be paired up.
      if (users.filter(({ text }) => text === writer.text).length > 1)
        throw capture.refuse(writer.visit, 'is assigned to, but declared outside the function', ADVICE.assign, {
          variable: name,
        });
      const cell = Object.assign(Object.create(null), {
        [name]: lazyValue(capture, writer.text, writer.scopes.read(name)),
      });
      for (const { visit } of users)
        lessons.cells.set(
          visit.value as object,
          (lessons.cells.get(visit.value as object) ?? new Map()).set(name, cell),
        );
    }
  }
}
