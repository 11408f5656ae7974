import { promisify, types } from 'node:util';
import { INSPECT_VARIABLE } from '../../../protocol/breakpoints.js';
import type { GraphValue, ShippedNode } from '../../../protocol/shipped-graph.js';
import { Internals } from '../../../shipping/inspector.js';
import { perContainerRecipes } from '../../../shipping/running-task.js';
import { Scopes } from '../../../shipping/scopes.js';
import { searchBuiltins } from '../builtins.js';
import { isLibraryFile } from '../call-site.js';
import { originNear } from '../origins.js';
import { indexEsModules } from '../packages/package-exports.js';
import { accumulatorOfAdd } from '../shared/accumulator.js';
import { codeBodyOf } from '../text/code-body.js';
import { type FunctionText, sourceOf, textOf } from '../text/function-text.js';
import { fileOfFunction, isClass, ownClassOf } from './ancestry.js';
import type { Capture } from './capture.js';
import { classNode, declaresMethod } from './class.js';
import { foreignPackageOf, knownNode, libraryNode } from './known.js';
import { proxyNode } from './object.js';
import { decorate, type Key } from './properties.js';
import { ADVICE, type Visit } from './refusal.js';
import { captureVariables, type Inspected, isStrict, refusePackageMade, shippedCode } from './variables.js';

type Callable = (...inputs: unknown[]) => unknown;

const STANDARD_KEYS = new Set<Key>(['length', 'name', 'prototype', 'arguments', 'caller']);

const addedKeys = (fn: object): Key[] => Reflect.ownKeys(fn).filter((key) => !STANDARD_KEYS.has(key));

function nativeNode(capture: Capture, visit: Visit, internals: Internals): ShippedNode {
  const fn = visit.value as Callable;
  const known = knownNode(capture, visit);
  if (known) return known;
  const builtin = searchBuiltins(fn);
  if (builtin) return ['builtin', builtin];
  if (internals.has('[[TargetFunction]]')) {
    const receiver = internals.read('[[BoundThis]]');
    // The target is reached by way of its receiver, where it can find its class.
    const target = capture.graphValue(internals.read('[[TargetFunction]]'), { ...visit, holder: receiver }, undefined);
    const inputs = Array.from(internals.read('[[BoundArgs]]') as unknown[], (input, at) =>
      capture.graphValue(input, visit, at),
    );
    const bound: ShippedNode = [
      'bound',
      null,
      target,
      capture.graphValue(receiver, visit, { variable: 'this' }),
      ...inputs,
    ];
    return decorate(capture, visit, bound, addedKeys(fn));
  }
  if (Reflect.get(fn, promisify.custom) === fn && textOf(fn)) {
    const original = new Scopes(fn, internals).read('original');
    if (typeof original === 'function') return ['promisified', null, capture.graphValue(original, visit, undefined)];
  }
  const parsed = textOf(fn) || sourceOf(fn).includes('[native code]');
  if (!parsed) throw capture.refuse(visit, 'uses syntax that cannot stand alone, such as new.target', ADVICE.wrap);
  throw capture.refuse(visit, 'is a native function that no module exports', `${ADVICE.wrap} ${ADVICE.makeThere}`);
}

interface Home {
  readonly owner: object;
  readonly key: Key;
  readonly part: 'value' | 'get' | 'set';
}

/** The object that defines a method, among `holder` and what it inherits from. */
function homeFrom(holder: unknown, value: unknown): Home | undefined {
  for (let owner = holder as object; Object(owner) === owner; owner = Object.getPrototypeOf(owner)) {
    for (const key of Reflect.ownKeys(owner)) {
      const descriptor = Object.getOwnPropertyDescriptor(owner, key);
      const part = (['value', 'get', 'set'] as const).find((each) => descriptor?.[each] === value);
      if (part) return { owner, key, part };
    }
  }
  return undefined;
}

/** A method is at home where it was found, or else in a class that it names. */
function homeOf({ value, from }: Visit, { text, internals }: Inspected): Home | undefined {
  const scopes = new Scopes(value as object, internals);
  const named = Array.from(text.variables.keys(), (name) => scopes.read(name)).filter(
    (each) => typeof each === 'function',
  );
  const holders = [from && 'holder' in from ? from.holder : from?.value, ...named];
  return holders.map((holder) => homeFrom(holder, value)).find(Boolean);
}

/** A function that uses `super` or a private member works only in the place where it was written. */
function homeboundNode(capture: Capture, visit: Visit, inspected: Inspected): ShippedNode {
  const { text } = inspected;
  const home = text.form === 'method' ? homeOf(visit, inspected) : undefined;
  const type = home && (typeof home.owner === 'function' ? home.owner : ownClassOf(home.owner));
  if (home && type && declaresMethod(type, visit.value as object)) {
    return [
      'member',
      home.part,
      capture.graphValue(home.owner, visit, undefined),
      capture.graphValue(home.key, visit, undefined),
    ];
  }
  if (home && !text.foreignPrivate) {
    return functionNode(capture, visit, inspected, [
      capture.graphValue(Object.getPrototypeOf(home.owner), visit, undefined),
    ]);
  }
  const problem = `uses ${text.foreignPrivate ?? 'super'}, which works only inside its class`;
  const copyFirst = 'Copy what it needs into a local constant first, and use that.';
  throw capture.refuse(visit, problem, text.form === 'method' ? ADVICE.wrap : copyFirst);
}

function functionNode(capture: Capture, visit: Visit, inspected: Inspected, early: GraphValue[]): ShippedNode {
  const { code, graphValues } = captureVariables(capture, visit, inspected, early.length);
  return decorate(capture, visit, ['function', code, ...early, ...graphValues], addedKeys(visit.value as object));
}

/** Whether the library itself chose to ship this function of its own, as part of an operator. */
function isOperatorCode({ from }: Visit): boolean {
  for (let visit = from; visit; visit = visit.from) {
    if (typeof visit.value === 'function') return isLibraryFile(fileOfFunction(visit.value) ?? '');
  }
  return true;
}

function standsAlone(fn: object, text: FunctionText): boolean {
  return (
    text.variables.size === 0 && !text.usesSuper && !text.foreignPrivate && !isClass(fn) && addedKeys(fn).length === 0
  );
}

export function captureFunction(capture: Capture, visit: Visit): ShippedNode {
  const fn = visit.value as Callable;
  const ours = libraryNode(fn);
  if (ours) return ours;
  const recipe = perContainerRecipes.get(fn);
  if (recipe) {
    capture.context.census.enrol(recipe.id, recipe);
    capture.attachments.perContainer.set(recipe.id, recipe);
    return ['per-container', recipe.id, capture.graphValue(recipe.make, visit, undefined)];
  }
  const accumulator = accumulatorOfAdd.get(fn);
  if (accumulator) return ['member', 'value', capture.graphValue(accumulator, visit, undefined), 'add'];
  if (types.isProxy(fn)) {
    const known = knownNode(capture, visit);
    // Tasks that run in this process, for a debugger, wrap some of Node's functions.
    const wrapped = !known && process.env[INSPECT_VARIABLE] && searchBuiltins(fn);
    return known ?? (wrapped ? ['builtin', wrapped] : proxyNode(capture, visit));
  }
  const text = textOf(fn);
  if (text && standsAlone(fn, text)) {
    const code = codeBodyOf(text, [], isStrict(fn, text));
    return ['function', shippedCode(fn, code, originNear(code, fn, capture.site), 0)];
  }
  const internals = new Internals(fn);
  const file = fileOfFunction(fn, internals);
  if (!text || file === undefined || file.startsWith('node:')) return nativeNode(capture, visit, internals);
  const folder = isLibraryFile(file) ? undefined : foreignPackageOf(capture, file);
  if (file === '') capture.opaque.add(fn);
  if (folder) {
    capture.index();
    indexEsModules(fn, folder);
    const known = knownNode(capture, visit);
    if (known) return known;
    capture.opaque.add(fn);
    // The container's own copy of the package would not know instances of a copy of its class.
    if (isClass(fn)) throw refusePackageMade(capture, visit, file);
  }
  if (isLibraryFile(file) && !isOperatorCode(visit)) {
    throw capture.refuse(visit, 'is a part of lambda-rdd that works only on the driver', ADVICE.callOutside);
  }
  const inspected = { text, internals, file, ofPackage: folder !== undefined };
  if (text.usesSuper || text.foreignPrivate) return homeboundNode(capture, visit, inspected);
  return isClass(fn) ? classNode(capture, visit, inspected) : functionNode(capture, visit, inspected, []);
}
