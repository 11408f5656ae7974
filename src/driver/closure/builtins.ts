import { builtinModules } from 'node:module';
import type { NodeDetails } from '../../protocol/shipped-graph.js';
import { requireHere } from '../../require-here.js';
import { UNNAMED_BUILT_INS } from '../../shipping/standard-objects.js';

type Builtin = NodeDetails['builtin'];

/** The globals of Node's that are enumerable, as a user's are. */
const ENUMERABLE_GLOBALS = new Set([
  ...['global', 'crypto', 'performance', 'navigator', 'fetch', 'atob', 'btoa', 'structuredClone', 'queueMicrotask'],
  ...['setTimeout', 'setInterval', 'setImmediate', 'clearTimeout', 'clearInterval', 'clearImmediate'],
  ...['console', 'process', 'Buffer', 'localStorage', 'sessionStorage'],
]);
const NAMESPACES = ['globalThis', 'Math', 'JSON', 'Reflect', 'Atomics', 'Intl', 'console', 'process', 'Buffer'];
/** These hold the user's own state. */
const STATEFUL = /^(_.*|env|argv|execArgv|mainModule|cache)$/;

/** Whether a container has this global too. The REPL also offers Node's modules as globals. */
export function isStandardGlobal(name: string): boolean {
  if (ENUMERABLE_GLOBALS.has(name)) return true;
  const descriptor = Object.getOwnPropertyDescriptor(globalThis, name);
  return descriptor?.enumerable === false && !builtinModules.includes(name) && !/^(require|_|_error)$/.test(name);
}

const known = new Map<unknown, Builtin>();
const modules = new Map<string, object>();
let modulesSeen = 0;

/** Getters are left alone: many load a module or print a warning. */
function index(value: unknown, module: string | null, path: string[], depth: number): void {
  if ((Object(value) !== value && typeof value !== 'symbol') || (Array.isArray(value) && path.at(-1) !== 'prototype'))
    return;
  if (known.has(value) && path.length > 1) return;
  if (!known.has(value)) known.set(value, { module, path });
  if (depth === 0 || typeof value === 'symbol') return;
  for (const name of Object.getOwnPropertyNames(value)) {
    if (name === 'constructor' || STATEFUL.test(name)) continue;
    const member = Object.getOwnPropertyDescriptor(value, name)?.value;
    index(member, module, [...path, name], name === 'prototype' ? 1 : depth - 1);
  }
}

function indexGlobals(): void {
  for (const [name, value] of Object.entries(UNNAMED_BUILT_INS)) index(value, null, [name], 0);
  for (const name of NAMESPACES) known.set(Reflect.get(globalThis, name), { module: null, path: [name] });
  for (const name of Object.getOwnPropertyNames(globalThis)) {
    if (name === 'globalThis' || name === 'global' || !isStandardGlobal(name)) continue;
    const lazy = !NAMESPACES.includes(name) && Object.getOwnPropertyDescriptor(globalThis, name)?.get;
    if (!lazy) index(Reflect.get(globalThis, name), null, [name], 1);
  }
}

/** Takes in the modules of Node's that were loaded since the last call. */
export function indexBuiltins(): void {
  if (known.size === 0) indexGlobals();
  const loaded = (process as { moduleLoadList?: string[] }).moduleLoadList ?? [];
  for (; modulesSeen < loaded.length; modulesSeen++) {
    const name = loaded[modulesSeen]?.replace(/^NativeModule (internal\/(?=\w+\/promises$))?/, '') ?? '';
    if (!builtinModules.includes(name) || name.startsWith('_') || modules.has(name)) continue;
    modules.set(name, requireHere(`node:${name}`));
    index(modules.get(name), name, [], 1);
  }
}

export function builtinOf(value: unknown): Builtin | undefined {
  return known.get(value);
}

/** For the objects that Node makes on first use. Each is recognised before its getter is touched. */
export function lazyGlobalPath(value: object): string[] | undefined {
  const type = Object.getPrototypeOf(value)?.constructor?.name;
  if (type === 'Crypto' && value === globalThis.crypto) return ['crypto'];
  if (type === 'SubtleCrypto' && value === globalThis.crypto.subtle) return ['crypto', 'subtle'];
  if (type === 'Performance' && value === performance) return ['performance'];
  const stream = '_isStdio' in value && (['stdout', 'stderr'] as const).find((name) => Object.is(process[name], value));
  return stream ? ['process', stream] : undefined;
}

/** For a function of Node's that the index lacks: it stands behind a getter, or deeper, or was replaced. */
export function searchBuiltins(fn: { readonly name: string }): Builtin | undefined {
  const name = String(fn.name).replace(/^bound /, '');
  const holds = (owner: unknown, key: string): boolean => {
    try {
      return Reflect.get(owner as object, key) === fn;
    } catch {
      return false;
    }
  };
  if (isStandardGlobal(name) && holds(globalThis, name)) return { module: null, path: [name] };
  const logger = Object.keys(console).find((key) => holds(console, key));
  if (logger) return { module: null, path: ['console', logger] };
  for (const [owner, { module, path }] of known) {
    const member = typeof owner !== 'symbol' && Object.hasOwn(owner as object, name) && holds(owner, name);
    if (member) return { module, path: [...path, name] };
  }
  return undefined;
}
