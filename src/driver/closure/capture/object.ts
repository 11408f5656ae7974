import { types } from 'node:util';
import { FIRST_VALUE, type GraphValue, type NodeOf, type ShippedNode } from '../../../protocol/shipped-graph.js';
import { Internals } from '../../../shipping/inspector.js';
import { privateFields, readPrivate } from '../../../shipping/private-state.js';
import { prototypeInRealm } from '../../../values/realms.js';
import { kindOf } from '../../../values/value-kinds.js';
import { packageFolderOf } from '../packages/package-folder.js';
import {
  classOfPrototype,
  fileOfFunction,
  IN_WEAK_MAPS,
  isPlatformClass,
  markAsClass,
  ownClassOf,
  whyInstancesStay,
} from './ancestry.js';
import { builtinContent, rebuiltNode } from './built-in-objects.js';
import type { Capture } from './capture.js';
import { handleNode, isDriverHandle } from './handles.js';
import { isKnown, noteIfOpaque } from './known.js';
import { isModuleView, readExport } from './members.js';
import { decorate, type Key, UNDEFINED } from './properties.js';
import { ADVICE, type Visit } from './refusal.js';

export function proxyNode(capture: Capture, visit: Visit): ShippedNode {
  const internals = new Internals(visit.value as object);
  const parts = ['[[Target]]', '[[Handler]]'].map((name) => internals.read(name));
  if (parts.includes(null)) throw capture.refuse(visit, 'is a revoked Proxy', 'Capture the data behind it.');
  return ['proxy', null, ...parts.map((part) => capture.graphValue(part, visit, undefined))];
}

function moduleNode(capture: Capture, visit: Visit): ShippedNode {
  const names = Object.keys(visit.value as object);
  return [
    'record',
    names,
    true,
    ...names.map((name) => capture.graphValue(readExport(capture, visit, name), visit, name)),
  ];
}

const MAX_SHARED_KEYS = 256;
/** Most objects have the keys of the one before, and share its list. */
let lastKeys: readonly Key[] = [];

/** The usual case, if every property is ordinary data under a string. */
function recordNode(capture: Capture, visit: Visit, prototype: GraphValue): ShippedNode | undefined {
  const record = visit.value as object;
  const own: Key[] = Object.getOwnPropertyNames(record);
  if (!Object.isExtensible(record) || Object.getOwnPropertySymbols(record).length > 0) return undefined;
  const keys = own.length === lastKeys.length && own.every((key, at) => key === lastKeys[at]) ? lastKeys : own;
  if (keys.length <= MAX_SHARED_KEYS) lastKeys = keys;
  const node = new Array(FIRST_VALUE + 1 + keys.length) as NodeOf<'record'>;
  node[0] = 'record';
  node[1] = keys as string[];
  node[FIRST_VALUE] = prototype;
  for (let at = 0; at < keys.length; at++) {
    const descriptor = Object.getOwnPropertyDescriptor(record, keys[at] as Key) as PropertyDescriptor;
    if (!descriptor.writable || !descriptor.enumerable || !descriptor.configurable) return undefined;
    node[FIRST_VALUE + 1 + at] = capture.graphValue(descriptor.value, visit, keys[at]);
  }
  return node;
}

function refuseInstance(capture: Capture, visit: Visit, prototype: object, reason: string): Error {
  const type = ownClassOf(prototype);
  const kind = kindOf(visit.value);
  if (types.isPromise(visit.value)) return capture.refuse(visit, 'is a Promise', ADVICE.await);
  if (reason.includes('iterator')) return capture.refuse(visit, 'is an iterator', 'Spread it into an array first.');
  if (type && isPlatformClass(type)) return capture.refuse(visit, `is ${kind}`, ADVICE.makeThere);
  return capture.refuse(visit, `is ${kind}, and ${reason}`, `${ADVICE.makeThere} Or capture only the data you need.`);
}

/** The container's copy of a package has its own symbols, and would find nothing under copies of the driver's. */
function checkPackageInstance(capture: Capture, visit: Visit, prototype: object): void {
  const symbols = Object.getOwnPropertySymbols(visit.value);
  const type = symbols.length > 0 && classOfPrototype(prototype);
  if (!type || !packageFolderOf(fileOfFunction(type) ?? '')) return;
  const secret = symbols.find((symbol) => Symbol.keyFor(symbol) === undefined && !isKnown(capture, symbol));
  if (secret) throw refuseInstance(capture, visit, prototype, `its package keeps state under ${String(secret)}`);
}

/** One that a package keeps is left to be made again: its keys are the package's own objects. */
function weakNode(capture: Capture, visit: Visit): ShippedNode | undefined {
  const { value } = visit;
  if (!(types.isWeakMap(value) || types.isWeakSet(value)) || !isPlatformClass(value.constructor)) return undefined;
  for (let owner: Visit | undefined = visit; owner; owner = owner.from)
    if (capture.opaque.has(owner.value) && typeof owner.value === 'function') return undefined;
  const node: ShippedNode = [types.isWeakMap(value) ? 'weak-map' : 'weak-set', null];
  capture.weak.set(value, { visit, node, keys: new Set() });
  return node;
}

/** An object with all that it holds. */
export function captureObject(capture: Capture, visit: Visit): ShippedNode {
  const value = visit.value as object;
  if (isModuleView(value, visit.step)) return moduleNode(capture, visit);
  if (types.isProxy(value)) return proxyNode(capture, visit);
  if (isDriverHandle(value)) return handleNode(capture, visit);
  const owner = classOfPrototype(value);
  if (owner) {
    markAsClass(owner);
    return ['member', 'value', capture.graphValue(owner, visit, undefined), 'prototype'];
  }
  const prototype = prototypeInRealm(value);
  const ordinary = prototype === Object.prototype && !types.isArgumentsObject(value);
  if (!ordinary && prototype !== null && prototype !== Array.prototype) {
    const rebuilt = rebuiltNode(capture, visit);
    if (rebuilt) return rebuilt;
    noteIfOpaque(capture, value);
    const reason = whyInstancesStay(prototype);
    const weak = weakNode(capture, visit);
    if (weak) return weak;
    const takesMapsAlong =
      reason?.endsWith(IN_WEAK_MAPS) && !packageFolderOf(fileOfFunction(prototype.constructor) ?? '');
    if (reason && !takesMapsAlong) throw refuseInstance(capture, visit, prototype, reason);
    checkPackageInstance(capture, visit, prototype);
    const names = privateFields.get(prototype);
    if (names) {
      const values = (readPrivate(value) ?? []).map((each, at) => capture.graphValue(each, visit, names[at]));
      return decorate(
        capture,
        visit,
        ['private', names, capture.graphValue(prototype, visit, undefined), ...values],
        Reflect.ownKeys(value),
      );
    }
  }
  const prototypeGraphValue = (): GraphValue => capture.graphValue(prototype, visit, undefined);
  const content = ordinary ? undefined : builtinContent(capture, visit);
  if (content) {
    return decorate(
      capture,
      visit,
      content.node,
      content.keys,
      prototype === content.prototype ? UNDEFINED : prototypeGraphValue(),
    );
  }
  const parent = ordinary || prototypeGraphValue();
  return recordNode(capture, visit, parent) ?? decorate(capture, visit, ['record', [], parent], Reflect.ownKeys(value));
}
