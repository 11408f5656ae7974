import Module from 'node:module';
import { sep } from 'node:path';
import { types } from 'node:util';
import { requireHere } from '../../../require-here.js';
import { isLibraryFile } from '../call-site.js';
import { loadedScripts } from '../scripts.js';
import { packageFolderOf } from './package-folder.js';

/** A way to reach a value from a module of a package. */
export interface PackageExport {
  readonly file: string;
  readonly esm: boolean;
  readonly path: readonly string[];
}

/** Modules are met outermost first, so a value is known by the entry point that the user imported. */
const exported = new WeakMap<object, PackageExport>();
const exportedSymbols = new Map<symbol, PackageExport>();
const constructors = new WeakMap<object, object>();
const indexed = new Set<string>();

const MAX_DEPTH = 2;
/** An export with more members than this is data. */
const MAX_MEMBERS = 2000;

function membersOf(owner: object): [string, unknown][] {
  if (Array.isArray(owner) || ArrayBuffer.isView(owner) || types.isProxy(owner)) return [];
  // Compilers write re-exports as getters. Any other getter may load or print something.
  const compiled = Object.hasOwn(owner, '__esModule');
  const names = Object.getOwnPropertyNames(owner).filter((name) => name !== 'prototype');
  return names.slice(0, compiled || types.isModuleNamespaceObject(owner) ? undefined : MAX_MEMBERS).map((name) => {
    try {
      return [name, compiled ? Reflect.get(owner, name) : Object.getOwnPropertyDescriptor(owner, name)?.value];
    } catch {
      return [name, undefined]; // It is not initialised yet.
    }
  });
}

function indexModule(exports: unknown, file: string, esm: boolean): void {
  const queue: [unknown, string[]][] = [[exports, []]];
  for (const [value, path] of queue) {
    if (typeof value === 'symbol' && !exportedSymbols.has(value)) exportedSymbols.set(value, { file, esm, path });
    if (Object(value) !== value || exported.has(value as object)) continue;
    // Data deep inside a package may have been put there by the user, so it travels by value.
    if (path.length < MAX_DEPTH || typeof value === 'function') exported.set(value as object, { file, esm, path });
    const prototype = typeof value === 'function' && Object.getOwnPropertyDescriptor(value, 'prototype')?.value;
    if (Object(prototype) === prototype && !constructors.has(prototype)) constructors.set(prototype, value as object);
    if (path.length === MAX_DEPTH) continue;
    for (const [name, member] of membersOf(value as object)) queue.push([member, [...path, name]]);
  }
}

/** Takes in the CommonJS modules that were loaded since the last call. */
export function indexCommonJs(): void {
  for (const file in requireHere.cache) {
    const module = requireHere.cache[file];
    if (indexed.has(file) || !module?.loaded) continue;
    indexed.add(file);
    if (!packageFolderOf(file) || isLibraryFile(file) || file.endsWith('.node')) continue;
    indexModule(module.exports, file, types.isModuleNamespaceObject(module.exports));
  }
}

/** The namespace of an ES module that is already loaded. `require` would do, but transpilers hook it to load a copy. */
function namespaceOf(file: string): unknown {
  const module = new Module(file) as Module & { _compile(source: string, file: string, format: string): void };
  try {
    module._compile('', file, 'module');
    return module.exports;
  } catch {
    return undefined; // It awaits at its top level, so its functions travel by value.
  }
}

const searched = new WeakSet<object>();
let esModules = 0;

/** Node keeps no public list of ES modules, so a package's are looked up once one of its functions is met. */
export function indexEsModules(fn: object, folder: string): void {
  if (exported.has(fn) || searched.has(fn)) return;
  searched.add(fn);
  for (const { file, esm } of loadedScripts()) {
    if (!esm || !file.startsWith(folder + sep) || indexed.has(file)) continue;
    indexed.add(file);
    esModules++;
    indexModule(namespaceOf(file), file, true);
  }
}

export const indexedModuleCount = (): number => esModules;

export function packageExportOf(value: object | symbol): PackageExport | undefined {
  return typeof value === 'symbol' ? exportedSymbols.get(value) : exported.get(value);
}

/** An exported function whose instances have this prototype, though it is not their `constructor`. */
export function exportWithPrototype(prototype: object): object | undefined {
  return constructors.get(prototype);
}
