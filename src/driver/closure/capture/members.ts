import Module from 'node:module';
import { types } from 'node:util';
import { FIRST_VALUE, type GraphValue, type NodeOf, type Reference } from '../../../protocol/shipped-graph.js';
import { prototypeInRealm } from '../../../values/realms.js';
import { builtinOf } from '../builtins.js';
import { textOf } from '../text/function-text.js';
import { mergeUsages, USED_WHOLE, type Usage } from '../text/usage.js';
import { isPlatformClass, ownClassOf } from './ancestry.js';
import type { Capture } from './capture.js';
import { isDriverHandle } from './handles.js';
import { isKnown, noteIfOpaque } from './known.js';
import { IMPORT_ALIAS, type Step, type Visit } from './refusal.js';

/** A module's exports, as Node or a transpiler presents them: getters that can be read now. */
export function isModuleView(value: object, step?: Step): boolean {
  if (typeof step === 'object' && IMPORT_ALIAS.test(step.variable)) return true;
  if (types.isModuleNamespaceObject(value)) return true;
  if (Object.hasOwn(value, '__esModule')) return true;
  return Symbol.toStringTag in value && Object.getOwnPropertyDescriptor(value, Symbol.toStringTag)?.value === 'Module';
}

export function readExport(capture: Capture, visit: Visit, name: string): unknown {
  try {
    return Reflect.get(visit.value as object, name);
  } catch (error) {
    throw capture.refuse(
      visit,
      `cannot be read yet (${(error as Error).message})`,
      'Define it before this call.',
      name,
    );
  }
}

function descriptorOf(value: object, key: string): PropertyDescriptor | undefined {
  for (let owner = value; owner !== null; owner = Object.getPrototypeOf(owner)) {
    const descriptor = Object.getOwnPropertyDescriptor(owner, key);
    if (descriptor) return descriptor;
  }
  return undefined;
}

/** What a method does with its `this`. */
function receiverUsage(method: unknown, isModule: boolean): Usage | undefined {
  if (typeof method !== 'function') return undefined;
  const text = textOf(method);
  if (!text) return isModule || String(method.name).startsWith('bound ') ? undefined : USED_WHOLE;
  return text.usesSuper || text.foreignPrivate ? USED_WHOLE : text.receiver;
}

interface Excerpt {
  readonly reference: Reference;
  readonly node: NodeOf<'record'>;
  readonly isModule: boolean;
  readonly served: Set<Usage>;
  /** By member, all that is done with it. */
  readonly uses: Map<string, Usage>;
}

/**
 * Writes objects of which only some members are read, such as `this` in `(x) => x * this.factor`. The rest stays
 * behind, so it may hold what cannot travel, and changes no fingerprint.
 */
export class Members {
  /** An object has one excerpt, which all its users add to. A module has one for each use: nothing can change it. */
  readonly #ofObjects = new Map<unknown, Excerpt>();
  readonly #byIndex = new Map<number, Excerpt>();
  readonly #capture: Capture;

  constructor(capture: Capture) {
    this.#capture = capture;
  }

  referenceOf(value: unknown): Reference | undefined {
    return this.#ofObjects.get(value)?.reference;
  }

  graphValue(use: Omit<Visit, 'index'>, isModule: boolean): GraphValue {
    const capture = this.#capture;
    const value = use.value as object;
    if (!isModule && !types.isProxy(value)) noteIfOpaque(capture, value);
    if (use.usage.whole || travelsByName(capture, value, use.usage) || !(isModule || canTravelInPart(value))) {
      return capture.wholeGraphValue(value, use.from, use.step);
    }
    let excerpt = this.#ofObjects.get(value);
    if (!excerpt) {
      const node: NodeOf<'record'> = ['record', [], true];
      excerpt = { reference: capture.add(node), node, isModule, served: new Set(), uses: new Map() };
      if (!isModule) this.#ofObjects.set(value, excerpt);
      this.#byIndex.set(excerpt.reference[0], excerpt);
    }
    capture.enqueue({ ...use, index: excerpt.reference[0] });
    return excerpt.reference;
  }

  fill(visit: Visit): void {
    const capture = this.#capture;
    const { node, isModule, served, uses } = this.#byIndex.get(visit.index) as Excerpt;
    const value = visit.value as object;
    if (served.has(visit.usage)) return;
    served.add(visit.usage);
    for (const [key, usage] of visit.usage.members) {
      const descriptor = isModule ? { value: readExport(capture, visit, key) } : descriptorOf(value, key);
      const receiver = usage.called ? receiverUsage(descriptor?.value, isModule) : undefined;
      if (descriptor?.get || descriptor?.set || receiver?.whole) {
        const whole = capture.wholeGraphValue(value, visit.from, visit.step);
        // Wrapped in nothing, the excerpt of a module becomes another name for the whole.
        if (isModule) capture.nodes[visit.index] = ['decorated', null, whole];
        return;
      }
      if (receiver?.members.size) capture.enqueue({ ...visit, usage: receiver });
      // A module or `process.env` is written anew for each use, so the last must cover the earlier ones too.
      const earlier = uses.get(key);
      uses.set(key, earlier ? mergeUsages(earlier, usage) : usage);
      const keys = node[1] as string[];
      if (!earlier) keys.push(key);
      node[FIRST_VALUE + 1 + keys.indexOf(key)] = capture.graphValue(descriptor?.value, visit, key, uses.get(key));
    }
  }
}

function readsOnlyPrimitives(value: unknown, usage: Usage): boolean {
  if (Object(value) !== value) return true;
  if (usage.whole) return false;
  return [...usage.members].every(([key, member]) => {
    const descriptor = descriptorOf(value as object, key);
    return descriptor !== undefined && 'value' in descriptor && readsOnlyPrimitives(descriptor.value, member);
  });
}

/** Plain values in a package's exports may be the driver's own, as configuration is, so those are copied. */
function travelsByName(capture: Capture, value: object, usage: Usage): boolean {
  return isKnown(capture, value) && (builtinOf(value) !== undefined || !readsOnlyPrimitives(value, usage));
}

function canTravelInPart(value: object): boolean {
  if (types.isProxy(value) || isDriverHandle(value)) return false;
  const prototype = prototypeInRealm(value);
  if (prototype === null || prototype === Object.prototype || Array.isArray(value) || value instanceof Module)
    return true;
  const type = ownClassOf(prototype);
  return !ArrayBuffer.isView(value) && !(type && isPlatformClass(type));
}
