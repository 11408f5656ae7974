import type { Debugger } from 'node:inspector';
import {
  BOX_EXPRESSION,
  box,
  objectIdOf,
  post,
  session,
  takeFromBox,
  withBoxInReach,
} from '../../shipping/inspector.js';
import { enableDebugger } from './scripts.js';

/** An argument that any parameter pattern can take apart, so that the call gets as far as the breakpoint. */
const anything: unknown = new Proxy(() => {}, {
  get: (_, key) => (key === Symbol.iterator ? () => Array(64).fill(anything).values() : anything),
});

const answers = new WeakMap<object, Map<string, { value: unknown } | undefined>>();

/** For the duration of a pause. Nothing if the expression throws. */
export function evaluateOnFrame(
  { callFrameId }: Debugger.CallFrame,
  expression: string,
): { value: unknown } | undefined {
  const { exceptionDetails } = post<{ exceptionDetails?: object }>('Debugger.evaluateOnCallFrame', {
    callFrameId,
    expression: `void (${BOX_EXPRESSION}.value = ${expression})`,
    silent: true,
  });
  return exceptionDetails ? undefined : { value: takeFromBox() };
}

/** Stops here for as long as `look` takes over the frames on the stack. */
export function whilePaused<T>(look: (frames: readonly Debugger.CallFrame[]) => T): T | undefined {
  let answer: T | undefined;
  const onPause = ({ params }: { params: Debugger.PausedEventDataType }): void => {
    try {
      answer = look(params.callFrames);
    } finally {
      post('Debugger.resume');
    }
  };
  enableDebugger();
  session().on('Debugger.paused', onPause);
  try {
    withBoxInReach(() => post('Runtime.evaluate', { expression: 'debugger' }));
  } finally {
    session().off('Debugger.paused', onPause);
  }
  return answer;
}

function probe(fn: object, expression: string): { value: unknown } | undefined {
  let answer: { value: unknown } | undefined;
  const onPause = ({ params }: { params: Debugger.PausedEventDataType }): void => {
    try {
      answer = evaluateOnFrame(params.callFrames[0] as Debugger.CallFrame, expression);
    } finally {
      post('Debugger.resume', { terminateOnResume: true });
    }
  };
  enableDebugger();
  const breakpoint = post<object>('Debugger.setBreakpointOnFunctionCall', { objectId: objectIdOf(fn) });
  session().on('Debugger.paused', onPause);
  box.value = () => Reflect.apply(fn as () => void, undefined, Array(16).fill(anything));
  try {
    // The timeout makes the inspector confine the termination to this evaluation.
    withBoxInReach(() => post('Runtime.evaluate', { expression: `void ${BOX_EXPRESSION}.value()`, timeout: 60_000 }));
  } catch {
    // "Execution was terminated", as asked.
  } finally {
    takeFromBox();
    session().off('Debugger.paused', onPause);
    post('Debugger.removeBreakpoint', breakpoint);
  }
  return answer;
}

/**
 * Reads a constant that `[[Scopes]]` leaves out: an arrow's `this`, or the name of an enclosing function expression.
 * The function is called, stopped at a breakpoint before its first statement, and never resumed.
 */
export function readHiddenBinding(fn: object, name: string): { value: unknown } | undefined {
  const known = answers.get(fn) ?? new Map();
  answers.set(fn, known);
  if (!known.has(name)) known.set(name, probe(fn, name));
  return known.get(name);
}
