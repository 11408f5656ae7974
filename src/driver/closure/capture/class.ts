import type { GraphValue, ShippedNode } from '../../../protocol/shipped-graph.js';
import { privateFields } from '../../../shipping/private-state.js';
import { NOT_IN_SCOPE, Scopes } from '../../../shipping/scopes.js';
import type { Constructor } from '../class-registry.js';
import type { DeclaredMethod, EarlyInput } from '../text/class-text.js';
import { sourceOf, textOf } from '../text/function-text.js';
import { ownClassOf, whyInstancesStay } from './ancestry.js';
import type { Capture } from './capture.js';
import { type Key, propertiesOf, UNDEFINED } from './properties.js';
import type { Visit } from './refusal.js';
import { captureVariables, type Inspected } from './variables.js';

function functionsAt(owner: object, key: Key): unknown[] {
  const { value, get, set } = Object.getOwnPropertyDescriptor(owner, key) as PropertyDescriptor;
  return get || set ? [get, set].filter(Boolean) : [value];
}

const isWrittenAs = (fn: unknown, method: DeclaredMethod): boolean =>
  typeof fn === 'function' && sourceOf(fn).endsWith(method.text);

export function declaresMethod(type: object, fn: object): boolean {
  return textOf(type)?.classParts?.methods.some((method) => isWrittenAs(fn, method)) ?? false;
}

/** The own keys that evaluating the text does not give: fields, and methods that were added or replaced since. */
function keysBeyondText(owner: object, methods: readonly DeclaredMethod[]): Key[] {
  const isDeclared = (key: Key) => (fn: unknown) =>
    methods.some((method) => (method.key ?? key) === key && isWrittenAs(fn, method));
  return Reflect.ownKeys(owner).filter((key) => !functionsAt(owner, key).every(isDeclared(key)));
}

function earlyGraphValue(capture: Capture, visit: Visit, { internals }: Inspected, input: EarlyInput): GraphValue {
  const type = visit.value as Constructor;
  if (input.kind === 'parent') {
    const parent = Object.getPrototypeOf(type);
    return parent === Function.prototype ? null : capture.graphValue(parent, visit, undefined);
  }
  if (input.kind === 'method-key') {
    const owner = input.method.static ? type : type.prototype;
    const key = Reflect.ownKeys(owner).find((each) =>
      functionsAt(owner, each).some((fn) => isWrittenAs(fn, input.method)),
    );
    return capture.graphValue(key ?? Symbol.for('lambda-rdd.replaced-method'), visit, undefined);
  }
  const [name, ...path] = input.expression.split('.') as [string, ...string[]];
  const root = name === 'Symbol' ? Symbol : new Scopes(type, internals).read(name);
  const key = path.reduce((owner, step) => Object(owner)[step], root);
  if (root !== NOT_IN_SCOPE && ['string', 'symbol', 'number'].includes(typeof key))
    return capture.graphValue(key, visit, undefined);
  const problem = `declares a field under the computed key [${input.expression}]`;
  throw capture.refuse(visit, problem, 'Assign that field in the constructor.');
}

/** A class, or a function that is used as one, with its statics and its prototype as they are now. */
export function classNode(capture: Capture, visit: Visit, inspected: Inspected): ShippedNode {
  const type = visit.value as Constructor;
  const { text, internals } = inspected;
  const { methods = [], early = [], staticPrivates = [] } = text.classParts ?? {};
  const ownsPrototype = text.form === 'class' || ownClassOf(type.prototype) === type;
  const isStandard = (key: Key): boolean =>
    key === 'prototype'
      ? ownsPrototype
      : ['name', 'length', 'arguments', 'caller'].includes(key as string) &&
        !Object.getOwnPropertyDescriptor(type, key)?.enumerable;
  const staticMethods = methods.filter((method) => method.static);
  const statics = keysBeyondText(type, staticMethods).filter((key) => !isStandard(key));
  const instanceMethods = methods.filter((method) => !method.static);
  const shared = ownsPrototype
    ? keysBeyondText(type.prototype, instanceMethods).filter((key) => key !== 'constructor')
    : [];
  const parent = Object.getPrototypeOf(type.prototype);
  const inherits = text.form !== 'class' && ownsPrototype && parent !== Object.prototype;

  const { code, graphValues } = captureVariables(capture, visit, inspected, early.length);
  const id = capture.context.classes.idFor(type, () => text.meaning);
  capture.classes.set(type, visit.index);
  return [
    'class',
    { ...code, id, refusal: whyInstancesStay(type.prototype), privates: privateFields.get(type.prototype) },
    propertiesOf(capture, visit, statics),
    propertiesOf(capture, { ...visit, value: type.prototype, from: visit, step: 'prototype' }, shared),
    inherits ? capture.graphValue(parent, visit, undefined) : UNDEFINED,
    text.form === 'class' || Object.getPrototypeOf(type) === Function.prototype
      ? UNDEFINED
      : capture.graphValue(Object.getPrototypeOf(type), visit, undefined),
    ...early.map((input) => earlyGraphValue(capture, visit, inspected, input)),
    ...graphValues,
    ...staticPrivates.map((name) => capture.graphValue(internals.read(name), visit, name)),
  ];
}
