import { packageSubject, type SetUpStep } from '../../protocol/set-up.js';
import {
  classIdentityOf,
  closuresOf,
  type GraphNotes,
  modulesOf,
  packagesOf,
  parseGraph,
  type ShippedGraph,
} from '../../protocol/shipped-graph.js';
import type { PackageModule } from '../../protocol/shipped-modules.js';
import { requireHere } from '../../require-here.js';
import type { Resident } from '../memory-pool.js';
import type { SharedValue } from './broadcast-value.js';
import { ClassSnapshot } from './class-snapshot.js';
import { type Installer, prepareModule } from './modules.js';

/** A serialized closure, parsed, with all that it names at hand. Tasks build their own copies from it. */
export class LoadedClosure {
  readonly bytes = new Map<string, Uint8Array>();
  /** By hash: those of its broadcasts, and of the steps of its set-up. */
  readonly nested = new Map<string, LoadedClosure>();
  notes: GraphNotes = {};
  steps: readonly SetUpStep[] = [];
  /** Its packages, and what its steps alter. */
  readonly subjects = new Set<string>();
  /** The modules whose exports it holds. */
  readonly exporters: PackageModule[] = [];
  /** The indexes of its classes. */
  readonly classes: number[] = [];
  /** Its value, if it is a broadcast that a task has read. */
  shared: SharedValue | undefined;
  readonly #snapshots = new Map<number, ClassSnapshot>();

  constructor(
    public graph: ShippedGraph,
    public size: number,
  ) {}

  snapshotOf(index: number): ClassSnapshot {
    let snapshot = this.#snapshots.get(index);
    if (!snapshot) {
      snapshot = new ClassSnapshot(this.graph, index);
      this.#snapshots.set(index, snapshot);
    }
    return snapshot;
  }
}

/** Parsed and built, a serialized closure takes several times its bytes. */
const HEAP_GROWTH = 3;
/** For the bytes of closures that wait for their next task. Large broadcasts are slow to build, and have their own. */
const HEAP_SHARE = 1 / 32;
const BROADCAST_HEAP_SHARE = 1 / 8;
const LARGE_BROADCAST_BYTES = 1024 * 1024;
const MAX_LARGE_BROADCASTS = 4;
const MIN_BUDGET = 4 * 1024 * 1024;
const ENTRY_OVERHEAD = 2048;

/** Least recently used first. Keys start with the context's id, as classes and accumulators belong to a context. */
const kept = new Map<string, LoadedClosure>();
const loading = new Map<string, Promise<LoadedClosure>>();
let keptBytes = 0;

export interface ClosureSource extends Installer {
  readonly contextId: string;
}

async function load(hash: string, source: ClosureSource): Promise<LoadedClosure> {
  const bytes = await source.asset(hash);
  const closure = new LoadedClosure(parseGraph(bytes), bytes.length + ENTRY_OVERHEAD);
  for (const [index, node] of closure.graph.entries()) {
    if (node[0] === 'record' || node[0] === 'array') continue;
    if (classIdentityOf(node)) closure.classes.push(index);
    for (const module of modulesOf(node)) {
      await prepareModule(module, source);
      for (const { name } of packagesOf(module)) closure.subjects.add(packageSubject(name));
    }
    for (const hash of closuresOf(node)) closure.nested.set(hash, await loadClosure(hash, source));
    if (node[0] === 'export') {
      closure.exporters.push(node[1].module);
    } else if (node[0] === 'notes') {
      closure.notes = node[1];
    } else if (node[0] === 'set-up') {
      closure.steps = node[1];
      for (const subject of node[1].flatMap(({ subjects }) => subjects)) closure.subjects.add(subject);
    } else if (node[0] === 'bytes' && typeof node[1] !== 'string') {
      const content = await source.asset(node[1].asset);
      closure.bytes.set(node[1].asset, content);
      closure.size += content.length;
    }
  }
  return closure;
}

function forget(key: string): void {
  keptBytes -= kept.get(key)?.size ?? 0;
  kept.delete(key);
}

/** Marks it as just used, and then its broadcasts, which must not be dropped and decoded again while it holds them. */
function keep(contextId: string, hash: string, closure: LoadedClosure): void {
  const key = `${contextId} ${hash}`;
  forget(key);
  kept.set(key, closure);
  keptBytes += closure.size;
  for (const [inner, broadcast] of closure.nested) keep(contextId, inner, broadcast);
}

export async function loadClosure(hash: string, source: ClosureSource): Promise<LoadedClosure> {
  const key = `${source.contextId} ${hash}`;
  // Two serialized closures of one task may name the same broadcast.
  if (!kept.has(key) && !loading.has(key)) loading.set(key, load(hash, source));
  const closure =
    kept.get(key) ?? (await (loading.get(key) as Promise<LoadedClosure>).finally(() => loading.delete(key)));
  keep(source.contextId, hash, closure);
  return closure;
}

let heapBytes: number | undefined;
/** By the task at hand. */
let needed = new WeakSet<LoadedClosure>();

/** Drops the least recently used serialized closures beyond the budgets, but none that the task uses, however large. */
export function trimClosures(inUse: readonly LoadedClosure[]): void {
  const all = new Set(inUse);
  for (const closure of all) for (const broadcast of closure.nested.values()) all.add(broadcast);
  needed = new WeakSet(all);
  if (keptBytes <= MIN_BUDGET) return;
  heapBytes ??= (requireHere('node:v8') as typeof import('node:v8')).getHeapStatistics().heap_size_limit;
  if (keptBytes <= heapBytes * HEAP_SHARE) return;
  const large = [...kept.values()].filter(({ shared, size }) => shared && size >= LARGE_BROADCAST_BYTES);
  const spared = new Set<LoadedClosure>();
  let sparedBytes = 0;
  for (const broadcast of large.slice(-MAX_LARGE_BROADCASTS).reverse()) {
    if (sparedBytes + broadcast.size > heapBytes * BROADCAST_HEAP_SHARE) continue;
    spared.add(broadcast);
    sparedBytes += broadcast.size;
  }
  dropDownTo(heapBytes * HEAP_SHARE + sparedBytes, spared);
}

function dropDownTo(bytes: number, spared?: ReadonlySet<LoadedClosure>): void {
  for (const [key, closure] of kept)
    if (keptBytes > bytes && !needed.has(closure) && !spared?.has(closure)) forget(key);
}

/** The closures and broadcasts of a container, as a task's memory pool sees them. */
export const residentClosures: Resident = {
  get bytes() {
    return keptBytes * HEAP_GROWTH;
  },
  evict: (bytes) => dropDownTo(keptBytes - bytes / HEAP_GROWTH),
};

export function forgetClosures(contextId: string): void {
  for (const key of kept.keys()) if (key.startsWith(`${contextId} `)) forget(key);
}
