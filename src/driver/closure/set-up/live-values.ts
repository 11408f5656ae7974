import type { Debugger, Profiler } from 'node:inspector';
import type { AnyNode } from 'acorn';
import { Internals, post } from '../../../shipping/inspector.js';
import { DEAD_ZONE, NOT_IN_SCOPE, Scopes } from '../../../shipping/scopes.js';
import type { Witness } from '../capture/capture.js';
import { evaluateOnFrame, whilePaused } from '../lexical-probe.js';
import { idOf } from '../object-ids.js';
import { isFunction } from '../text/syntax.js';
import type { ProgramHistory } from './history.js';
import { keyOf, type Place, type Run, type Variable } from './names.js';
import type { UserScript } from './user-script.js';
import { type WaitingFrame, waitingFrames } from './waiting-frames.js';

const awaited = new WeakMap<AnyNode, Record<string, unknown>>();

/** Reads the variables that still exist: those that shipped functions close over, and those of frames on the stack. */
export class LiveValues {
  /** The user's functions that travel, each with its place. */
  readonly witnesses = new Map<object, Place>();
  readonly #history: ProgramHistory;
  #waiting: WaitingFrame[] | undefined;

  constructor(history: ProgramHistory) {
    this.#history = history;
  }

  add(witnesses: readonly Witness[]): void {
    for (const { fn, position } of witnesses) {
      const script = this.#history.names.scripts.get(position.file);
      if (!script || this.witnesses.has(fn)) continue;
      const around = [...script.ancestry(script.nodeAt(script.offsetOf(position)))];
      const node = around.find((each) => isFunction(each) || each.type.startsWith('Class') || isMethod(each));
      const code = node && isMethod(node) ? node.value : node?.type === 'ClassBody' ? script.parents.get(node) : node;
      if (code) this.witnesses.set(fn, { node: code, run: this.#history.runAround(script, code, String(idOf(fn))) });
    }
  }

  read(variable: Variable): { value: unknown } | undefined {
    const initial = this.#history.names.initialOf(variable);
    for (const [fn, place] of this.witnesses) {
      if (initial && keyOf(place) === keyOf(initial)) return { value: fn };
      if (!this.#sees(place, variable)) continue;
      const value = new Scopes(fn, new Internals(fn)).read(variable.name as string);
      if (value !== NOT_IN_SCOPE && value !== DEAD_ZONE) return { value };
    }
    return variable.name !== undefined && this.#history.isOpen(variable.declaration.run)
      ? this.#readFromStack(variable, variable.name)
      : undefined;
  }

  /** For the result of an `await`, in a function that now waits for the one on the stack. It is slow, so ask `read` first. */
  readAwaited(variable: Variable): { value: unknown } | undefined {
    const { name, declaration } = variable;
    const { script, body } = declaration.run;
    const isAwaited = this.#history.names.initialOf(variable)?.node.type === 'AwaitExpression';
    if (name === undefined || !isAwaited || !this.#history.isUnderWay(declaration.run)) return undefined;
    const isHome = ({ position: { scriptId, lineNumber: line, columnNumber: column } }: WaitingFrame): boolean =>
      scriptId === script.script.id && script.bodyAround(script.nodeAt(script.offsetOf({ line, column }))) === body;
    if (!awaited.has(declaration.node)) {
      this.#waiting ??= waitingFrames();
      const [frame, other] = this.#waiting.filter(isHome);
      const value = other ? undefined : frame?.variables[name];
      // A module runs once, so what it has been found to hold stays true.
      if (body !== script.root) return value === undefined ? undefined : { value };
      awaited.set(declaration.node, other ? {} : (frame?.variables ?? {}));
    }
    const value = awaited.get(declaration.node)?.[name];
    return value === undefined ? undefined : { value };
  }

  #sees(place: Place, { name, key }: Variable): boolean {
    const root = name !== undefined && this.#history.names.meaningOfName(name, place)?.root;
    return !!root && root.kind === 'variable' && root.key === key;
  }

  #readFromStack(variable: Variable, name: string): { value: unknown } | undefined {
    const { run } = variable.declaration;
    const isHome = ({ location }: Debugger.CallFrame): boolean => {
      if (location.scriptId !== run.script.script.id) return false;
      const node = run.script.nodeAt(
        run.script.offsetOf({ line: location.lineNumber, column: location.columnNumber ?? 0 }),
      );
      return run.script.bodyAround(node) === run.body && this.#sees({ node, run }, variable);
    };
    const found = whilePaused((frames) => {
      const frame = frames.find(isHome);
      return frame && evaluateOnFrame(frame, name);
    });
    // An optimised frame shows what it no longer needs as undefined.
    return found?.value === undefined ? undefined : found;
  }
}

const isMethod = (node: AnyNode): node is AnyNode & { type: 'Property' | 'MethodDefinition'; value: AnyNode } =>
  node.type === 'MethodDefinition' || (node.type === 'Property' && isFunction(node.value));

/** Those of the runs whose functions have ever been called, as V8 remembers it. It takes a walk over the heap. */
export function everCalled(runs: readonly Run[]): Run[] {
  if (runs.length === 0) return [];
  const { result } = post<Profiler.GetBestEffortCoverageReturnType>('Profiler.getBestEffortCoverage');
  const wasCalled = ({ script }: UserScript, body: AnyNode): boolean =>
    result.some(
      ({ scriptId, functions }) =>
        scriptId === script.id &&
        functions.some(
          ({ ranges: [range] }) =>
            range?.endOffset === body.end && (range.startOffset > 0 || body.start === 0) && range.count > 0,
        ),
    );
  return runs.filter(({ script, body }) => wasCalled(script, body));
}
