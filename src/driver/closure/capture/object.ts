import { types } from 'node:util';
import type { NodeOf, ShippedNode, Slot } from '../../../protocol/shipped-graph.js';
import { kindOf } from '../../../protocol/value-kinds.js';
import { Internals } from '../inspector.js';
import { packageFolderOf } from '../packages/package-folder.js';
import { builtinContent, rebuiltNode } from './built-in-objects.js';
import { type Capture, UNDEFINED } from './capture.js';
import { handleNode, isDriverHandle } from './handles.js';
import { isKnown } from './known.js';
import {
  classOfPrototype,
  fileOfFunction,
  isPlatformClass,
  markAsClass,
  ownClassOf,
  whyInstancesStay,
} from './lineage.js';
import { isModuleView, readExport } from './members.js';
import { decorate } from './properties.js';
import { ADVICE, type Visit } from './refusal.js';

export function proxyNode(capture: Capture, visit: Visit): ShippedNode {
  const internals = new Internals(visit.value as object);
  const parts = ['[[Target]]', '[[Handler]]'].map((name) => internals.read(name));
  if (parts.includes(null)) throw capture.refuse(visit, 'is a revoked Proxy', 'Capture the data behind it.');
  return ['proxy', null, ...parts.map((part) => capture.slot(part, visit, undefined))];
}

function moduleNode(capture: Capture, visit: Visit): ShippedNode {
  const names = Object.keys(visit.value as object);
  return ['record', names, true, ...names.map((name) => capture.slot(readExport(capture, visit, name), visit, name))];
}

/** The usual case, if every property is ordinary data under a string. */
function recordNode(capture: Capture, visit: Visit, prototype: Slot): ShippedNode | undefined {
  const keys = Reflect.ownKeys(visit.value as object);
  const node: NodeOf<'record'> = ['record', keys as string[], prototype];
  for (const key of keys) {
    const { value, writable, enumerable, configurable } = Object.getOwnPropertyDescriptor(visit.value, key) ?? {};
    if (!writable || !enumerable || !configurable || typeof key !== 'string') return undefined;
    node.push(capture.slot(value, visit, key));
  }
  return Object.isExtensible(visit.value) ? node : undefined;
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

/** An object with all that it holds. */
export function captureObject(capture: Capture, visit: Visit): ShippedNode {
  const value = visit.value as object;
  if (isModuleView(value, visit.step)) return moduleNode(capture, visit);
  if (types.isProxy(value)) return proxyNode(capture, visit);
  if (isDriverHandle(value)) return handleNode(capture, visit);
  const owner = 'constructor' in value && classOfPrototype(value);
  if (owner) {
    markAsClass(owner);
    return ['member', 'value', capture.slot(owner, visit, undefined), 'prototype'];
  }
  const prototype = Object.getPrototypeOf(value);
  const ordinary = prototype === Object.prototype && !types.isArgumentsObject(value);
  if (!ordinary && prototype !== null && prototype !== Array.prototype) {
    const rebuilt = rebuiltNode(capture, visit);
    if (rebuilt) return rebuilt;
    const reason = whyInstancesStay(prototype);
    if (reason) throw refuseInstance(capture, visit, prototype, reason);
    checkPackageInstance(capture, visit, prototype);
  }
  const prototypeSlot = (): Slot => capture.slot(prototype, visit, undefined);
  const content = ordinary ? undefined : builtinContent(capture, visit);
  if (content) {
    return decorate(
      capture,
      visit,
      content.node,
      content.keys,
      prototype === content.prototype ? UNDEFINED : prototypeSlot(),
    );
  }
  const parent = ordinary || prototypeSlot();
  return recordNode(capture, visit, parent) ?? decorate(capture, visit, ['record', [], parent], Reflect.ownKeys(value));
}
