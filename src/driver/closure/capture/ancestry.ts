import { TASK_LIBRARY } from '../../../shipping/task-library.js';
import { isLibraryFile } from '../call-site.js';
import type { Constructor } from '../class-registry.js';
import { Internals } from '../inspector.js';
import { exportWithPrototype } from '../packages/package-exports.js';
import { fileOfScript } from '../scripts.js';
import { sourceOf, textOf } from '../text/function-text.js';

const TYPED_ARRAY = Object.getPrototypeOf(Uint8Array);
/** The built-in classes whose state both a capture and a record can hold. */
const COPIED = new Set<unknown>([
  Object,
  Array,
  Map,
  Set,
  Date,
  RegExp,
  Error,
  ArrayBuffer,
  DataView,
  Buffer,
  TYPED_ARRAY,
]);
/** How compilers write private fields for older engines, and how wasm-bindgen points into its memory. */
const HIDDEN_STATE =
  /\b(__classPrivateField[GS]et|_classPrivateField\w+|__private(Get|Add)|__wbg_ptr|__destroy_into_raw)\b/;

const marked = new WeakSet<object>();
const files = new WeakMap<object, string | undefined>();
const reasons = new WeakMap<object, string | undefined>();

export function markAsClass(type: object): void {
  marked.add(type);
}

/** Whether instances are made with it: by its syntax, its name, or the methods on its prototype. */
export function isClass(fn: object): boolean {
  const prototype = Object.getOwnPropertyDescriptor(fn, 'prototype');
  if (Object(prototype?.value) !== prototype?.value || !prototype || Symbol.toStringTag in fn) return false;
  if (marked.has(fn) || !prototype.writable || /^\p{Lu}/u.test(String((fn as Constructor).name))) return true;
  const plain = Object.getPrototypeOf(prototype.value) === Object.prototype && ownClassOf(prototype.value) === fn;
  return !plain || Reflect.ownKeys(prototype.value).length > 1;
}

export function ownClassOf(prototype: object): Constructor | undefined {
  const type = Object.getOwnPropertyDescriptor(prototype, 'constructor')?.value;
  return typeof type === 'function' && type.prototype === prototype ? type : undefined;
}

export function classOfPrototype(prototype: object): Constructor | undefined {
  return (exportWithPrototype(prototype) as Constructor | undefined) ?? ownClassOf(prototype);
}

/** The file that defines a function, or nothing if it is native. */
export function fileOfFunction(fn: object, internals?: Internals): string | undefined {
  if (!files.has(fn)) {
    const { position } = internals ?? new Internals(fn);
    files.set(fn, position && fileOfScript(position.scriptId));
  }
  return files.get(fn);
}

/** Whether the engine or Node defines the class. */
export function isPlatformClass(type: object): boolean {
  return !textOf(type) || fileOfFunction(type)?.startsWith('node:') === true;
}

function whyOwnStateStays(prototype: object): string | undefined {
  const type = ownClassOf(prototype);
  if (!type) {
    const next = Object.getOwnPropertyDescriptor(prototype, 'next')?.value;
    return typeof next === 'function' && !textOf(next) ? 'an iterator can be read only once' : undefined;
  }
  if (COPIED.has(type) || Object.values<unknown>(TASK_LIBRARY).includes(type)) return undefined;
  if (isPlatformClass(type)) {
    const parent = Object.getPrototypeOf(type);
    const copied = parent === TYPED_ARRAY || (prototype instanceof Error && type.name !== 'DOMException');
    return copied ? undefined : `${type.name} keeps its state outside JavaScript's reach`;
  }
  if (isLibraryFile(fileOfFunction(type) ?? '')) return `${type.name} works only on the driver`;
  const field = textOf(type)?.classParts?.instancePrivate;
  if (field) return `${type.name} has the private member ${field}, which only its constructor can create`;
  const members = Object.values(Object.getOwnPropertyDescriptors(prototype)).map(({ value, get }) => value ?? get);
  const hides = members.some((member) => typeof member === 'function' && HIDDEN_STATE.test(sourceOf(member)));
  return hides ? `${type.name} keeps private state outside its properties` : undefined;
}

/** Why a copy of the properties would not make a whole instance, if it would not. */
export function whyInstancesStay(prototype: object | null): string | undefined {
  if (prototype === null) return undefined;
  if (!reasons.has(prototype)) {
    reasons.set(prototype, whyOwnStateStays(prototype) ?? whyInstancesStay(Object.getPrototypeOf(prototype)));
  }
  return reasons.get(prototype);
}
