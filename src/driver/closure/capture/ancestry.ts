import { types } from 'node:util';
import { SerializationError } from '../../../errors.js';
import { Internals } from '../../../shipping/inspector.js';
import { blankInstance, privateFields } from '../../../shipping/private-state.js';
import { isStandardObject } from '../../../shipping/standard-objects.js';
import { TASK_LIBRARY } from '../../../shipping/task-library.js';
import { isLibraryFile } from '../call-site.js';
import type { Constructor } from '../class-registry.js';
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
/** How compilers write private fields for older engines. */
const COMPILED_PRIVATE = /\b(__classPrivateField[GS]et|_classPrivateField\w+|__private(Get|Add))\b/;
/** How wasm-bindgen points into its memory. */
const IN_WEB_ASSEMBLY = /\b(__wbg_ptr|__destroy_into_raw)\b/;
/** A capture takes such maps along, and a record cannot. */
export const IN_WEAK_MAPS =
  'keeps private members in WeakMaps, as a compiler does for an old target (raise yours to ES2022)';

const marked = new WeakSet<object>();
const files = new WeakMap<object, string | undefined>();
const reasons = new WeakMap<object, string | undefined>();

export function markAsClass(type: object): void {
  marked.add(type);
}

/** Whether instances are made with it: by its syntax, its name, or the methods on its prototype. */
export function isClass(fn: object): boolean {
  const prototype = Object.getOwnPropertyDescriptor(fn, 'prototype');
  if (Object(prototype?.value) !== prototype?.value || !prototype || types.isGeneratorFunction(fn)) return false;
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
  if (field && !privateFields.has(prototype))
    return `${type.name} has the private member ${field}, which only its constructor can create, and that does more than fill in the instance`;
  const members = Object.values(Object.getOwnPropertyDescriptors(prototype)).map(({ value, get }) => value ?? get);
  const sources = members.filter((member) => typeof member === 'function').map(sourceOf);
  if (sources.some((source) => IN_WEB_ASSEMBLY.test(source)))
    return `${type.name} keeps private state outside its properties`;
  return sources.some((source) => COMPILED_PRIVATE.test(source)) ? `${type.name} ${IN_WEAK_MAPS}` : undefined;
}

/** Whether running the constructor once more, on stand-in arguments, can touch nothing but the new instance. */
function isPlainlyMade(type: object): boolean {
  const text = textOf(type);
  const uses = text?.classParts?.constructionUses;
  if (!text || !uses || uses.has('')) return false;
  const outside = [...text.variables.keys()].filter((name) => uses.has(name) || uses.has('this'));
  return outside.every(
    (name) => isStandardObject(name) || /^(\w+Error|\w+Array|parse(Int|Float)|is(NaN|Finite)|__name)$/.test(name),
  );
}

/** Notes the `#private` fields of a class, if a blank instance can be made to put them in. */
function notePrivateFields(prototype: object): void {
  const types: Constructor[] = [];
  for (let each = prototype; each && each !== Object.prototype; each = Object.getPrototypeOf(each))
    types.push(ownClassOf(each) ?? Symbol);
  const parts = types.map((type) => textOf(type)?.classParts);
  const names = parts.flatMap((part) => part?.privateFields ?? []);
  if (!parts.some((part) => part?.instancePrivate) || new Set(names).size < names.length) return;
  if (!types.every(isPlainlyMade)) return;
  try {
    if (Object.isExtensible(blankInstance(prototype))) privateFields.set(prototype, names);
  } catch (error) {
    if (!(error instanceof SerializationError)) throw error;
  }
}

/** For a subclass whose own constructor stands in the way. */
function whyBlankIsLacking(prototype: object): string | undefined {
  const [field] = privateFields.has(prototype) ? [] : (privateFields.get(Object.getPrototypeOf(prototype)) ?? []);
  return field && `it inherits the private member ${field}, and its constructor does more than fill in the instance`;
}

/** Why a copy of the properties would not make a whole instance, if it would not. */
export function whyInstancesStay(prototype: object | null): string | undefined {
  if (prototype === null) return undefined;
  if (!reasons.has(prototype)) {
    notePrivateFields(prototype);
    const inherited = (): string | undefined =>
      privateFields.has(prototype) ? undefined : whyInstancesStay(Object.getPrototypeOf(prototype));
    reasons.set(prototype, whyOwnStateStays(prototype) ?? inherited() ?? whyBlankIsLacking(prototype));
  }
  return reasons.get(prototype);
}
