import { dirname, isAbsolute, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { GraphValue, ShippedCode } from '../../../protocol/shipped-graph.js';
import type { ShippedModule } from '../../../protocol/shipped-modules.js';
import type { Internals } from '../../../shipping/inspector.js';
import { DEAD_ZONE, NOT_IN_SCOPE, Scopes } from '../../../shipping/scopes.js';
import { isStandardGlobal } from '../builtins.js';
import { readHiddenBinding } from '../lexical-probe.js';
import { originAt } from '../origins.js';
import { packageFolderOf, packageNameAt } from '../packages/package-folder.js';
import { type CodeBody, codeBodyOf } from '../text/code-body.js';
import { type FunctionText, IMPLICIT, textOf } from '../text/function-text.js';
import type { Usage } from '../text/usage.js';
import type { Capture } from './capture.js';
import { isKnown } from './known.js';
import { isHelpersOwn, lazyValue } from './lazy-variables.js';
import { overlaidKeys } from './overlay.js';
import { ADVICE, type Visit } from './refusal.js';

/** A function that travels as its text. */
export interface Inspected {
  readonly text: FunctionText;
  readonly internals: Internals;
  readonly file: string;
  /** Whether a package made it, without exporting it. */
  readonly ofPackage: boolean;
}

const VITEST_IMPORT = '__vite_ssr_dynamic_import__';
const SHOWN_AS = new Map<string, string>([
  [IMPLICIT.this, 'this'],
  [IMPLICIT.arguments, 'arguments'],
  [IMPLICIT.importMeta, 'import.meta'],
]);

/** Strict wherever that changes no result, so that a write to a broadcast value throws. */
export function isStrict(fn: object, text: FunctionText): boolean {
  if (!text.validStrict) return false;
  if (text.form !== 'function' || !text.modeMatters) return true;
  try {
    Reflect.get(fn, 'caller');
    return false;
  } catch {
    return true;
  }
}

export function shippedCode(fn: object, { body, key, text }: CodeBody, origin: number, early: number): ShippedCode {
  const name = Object.getOwnPropertyDescriptor(fn, 'name')?.value;
  return { body, key, textId: text.id, origin, name: typeof name === 'string' ? name : '', early };
}

const isRequire = (value: unknown): boolean =>
  typeof value === 'function' && 'resolve' in value && 'extensions' in value;

function loaderGraphValue(capture: Capture, visit: Visit, file: string, usage: Usage, esm: boolean): GraphValue {
  const importer = isAbsolute(file) ? file : resolve('script.js');
  const modules = usage.specifiers.flatMap((specifier): [string, ShippedModule][] => {
    try {
      const module = capture.context.modules.prepare(specifier, importer, esm);
      return module ? [[specifier, module]] : [];
    } catch (error) {
      const problem = `loads ${specifier}, which cannot be bundled (${(error as Error).message})`;
      throw capture.refuse(visit, problem, 'Import it at the top of the file.');
    }
  });
  return capture.add(['loader', { esm, modules }]);
}

/** A global's value, if the container would not find it by itself. */
export function globalValue(name: string, usage: Usage): unknown {
  if (!(name in globalThis)) return NOT_IN_SCOPE;
  if (!isStandardGlobal(name)) return Reflect.get(globalThis, name);
  const owner = name === 'process' ? process : name === 'globalThis' || name === 'global' ? globalThis : undefined;
  return overlaidKeys(owner, usage).length > 0 ? owner : NOT_IN_SCOPE;
}

export const isImporter = (name: string): boolean => name === IMPLICIT.import || name === VITEST_IMPORT;

export function variableGraphValue(
  capture: Capture,
  visit: Visit,
  file: string,
  name: string,
  value: unknown,
  usage: Usage,
): GraphValue {
  const variable = SHOWN_AS.get(name) ?? name;
  if (usage.members.has('resolve') && (name === IMPLICIT.importMeta || isRequire(value))) {
    const advice = 'Call it outside the function, or import the module by its name.';
    throw capture.refuse(visit, 'is used to resolve a path on the driver', advice, { variable });
  }
  return isImporter(name) || isRequire(value)
    ? loaderGraphValue(capture, visit, file, usage, isImporter(name))
    : capture.graphValue(value, visit, { variable }, usage);
}

/** The value of a variable that is in none of the function's scopes. */
function outerValue(fn: object, { text, ofPackage }: Inspected, name: string, usage: Usage): unknown {
  if (name in globalThis) return globalValue(name, usage);
  // Otherwise it is the name of an enclosing function expression, or a ReferenceError here as well as there.
  const callable = text.form !== 'class' && !text.generator;
  const hidden = callable && !ofPackage && !text.optional.has(name) && readHiddenBinding(fn, name);
  return hidden ? hidden.value : NOT_IN_SCOPE;
}

function refuseAssignment(
  capture: Capture,
  visit: Visit,
  { text, file, ofPackage }: Inspected,
  variable: string,
): Error {
  if (!ofPackage)
    return capture.refuse(visit, 'is assigned to, but declared outside the function', ADVICE.assign, { variable });
  // Its answers depend on how often it has been called, as those of a maker of ids do.
  const counts =
    text.counted.has(variable) && (!visit.from || capture.witnesses.some(({ fn }) => fn === visit.from?.value));
  return refusePackageMade(capture, visit, file, counts ? ADVICE.countApart : ADVICE.makeThere);
}

export function refusePackageMade(
  capture: Capture,
  visit: Visit,
  file: string,
  advice: string = ADVICE.makeThere,
): Error {
  const name = packageNameAt(packageFolderOf(file) as string);
  return capture.refuse(visit, `was made by the package ${name}, and keeps state there`, advice);
}

/** A value with nothing to it but its identity, which a copy would not share with the container's own package. */
function isSentinel(capture: Capture, value: unknown): boolean {
  const empty = value?.constructor === Object && Reflect.ownKeys(value).length === 0;
  return (empty || (typeof value === 'symbol' && !Symbol.keyFor(value))) && !isKnown(capture, value);
}

function noteIfAssembled(capture: Capture, closure: Visit, instance: unknown): void {
  if (typeof instance !== 'object' || textOf(Object.getPrototypeOf(instance).constructor)?.form === 'class') return;
  for (let owner = closure.from; owner; owner = owner.from) if (owner.value === instance) capture.assembled.add(owner);
}

/** Reads what a function takes from its surroundings, and gives its code with a graph value for each variable. */
export function captureVariables(
  capture: Capture,
  visit: Visit,
  inspected: Inspected,
  early: number,
): { code: ShippedCode; graphValues: GraphValue[] } {
  const fn = visit.value as object;
  const { text, internals, file } = inspected;
  const scopes = new Scopes(fn, internals);
  const { lineNumber: line = 0, columnNumber: column = 0 } = internals.position ?? {};
  const position = { file, line, column };
  if (!capture.opaque.has(fn)) {
    capture.witnesses.push({ fn, position });
    capture.closed.push({ visit, file, text, scopes });
  }
  const read = (name: string, usage: Usage): unknown => {
    if (name === IMPLICIT.this) return (readHiddenBinding(fn, 'this') ?? { value: DEAD_ZONE }).value;
    if (name === IMPLICIT.importMeta) return { url: pathToFileURL(file).href, filename: file, dirname: dirname(file) };
    const value = scopes.read(name === IMPLICIT.arguments ? 'arguments' : name);
    return value === NOT_IN_SCOPE ? outerValue(fn, inspected, name, usage) : value;
  };
  const bound: string[] = [];
  const cells = capture.lessons.cells.get(fn) ?? new Map<string, object>();
  const graphValues = Array.from(cells.values(), (cell) => capture.graphValue(cell, visit, { variable: '' }));
  for (const [name, usage] of text.variables) {
    const variable = SHOWN_AS.get(name) ?? name;
    const isLazy = text.lazy.has(name) && !capture.opaque.has(fn);
    if (text.assigned.has(name) && !isLazy && !isHelpersOwn(fn, name, scopes))
      throw refuseAssignment(capture, visit, inspected, variable);
    if (cells.has(name)) continue;
    let value = isImporter(name) ? undefined : read(name, usage);
    if (isLazy) value = lazyValue(capture, text, value);
    if (value === NOT_IN_SCOPE) continue;
    if (value === DEAD_ZONE) {
      const advice = 'Captured variables are copied at this call, so declare it before.';
      throw capture.refuse(visit, 'is not initialised yet', advice, { variable });
    }
    if (inspected.ofPackage && usage.whole && isSentinel(capture, value)) throw refusePackageMade(capture, visit, file);
    if (inspected.ofPackage && capture.opaque.has(value)) noteIfAssembled(capture, visit, value);
    bound.push(name);
    graphValues.push(variableGraphValue(capture, visit, file, name, value, usage));
  }
  const code = codeBodyOf(text, bound, isStrict(fn, text), cells.size);
  return { code: shippedCode(fn, code, originAt(code, position), early + cells.size), graphValues };
}
