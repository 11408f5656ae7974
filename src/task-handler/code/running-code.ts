import { UsageError } from '../../errors.js';
import { contentHash } from '../../protocol/asset.js';
import type { CodeRef } from '../../protocol/plan.js';
import {
  FIRST_VALUE,
  isReference,
  type NodeDetails,
  type ShippedCode,
  type ShippedNode,
} from '../../protocol/shipped-graph.js';
import type { TaskWarning } from '../../protocol/task.js';
import type { Accumulation } from '../../shipping/accumulation.js';
import { READ_ONLY_ADVICE } from '../../shipping/read-only.js';
import { setRunningTask, type TaskContext } from '../../shipping/running-task.js';
import { Additions } from './additions.js';
import { makeReadOnly, wasWrittenTo } from './broadcast-value.js';
import { Builder } from './builder.js';
import type { ContextCode } from './context-code.js';
import { noteBroadcast, noteNewTask, noteOrigin } from './describe-error.js';
import type { LoadedClosure } from './loaded-closure.js';
import { currentObserver } from './observe.js';
import { PackageSettings } from './package-settings.js';
import { Copies, sharedObjects } from './shared-objects.js';
import { TaskClasses } from './task-classes.js';
import type { TaskCode } from './task-code.js';

/** The kinds of node that are a broadcast's own data, as opposed to code and what the code holds. */
const DATA_KINDS = new Set<string>([
  'array',
  'numbers',
  'record',
  'map',
  'set',
  'decorated',
  'properties',
  'constructed',
  'error',
]);

function freezeData({ closure: { graph }, values }: Builder): void {
  const queue = [0];
  const queued = new Uint8Array(graph.length);
  for (const index of queue) {
    const node = graph[index] as ShippedNode;
    if (!DATA_KINDS.has(node[0])) continue;
    const value = values[index];
    // What a constructor of Node's made, such as a URL, may need to write to itself.
    const rebuilt = node[0] === 'constructed' && !(value instanceof Date);
    if (typeof value === 'object' && node[0] !== 'decorated' && !rebuilt) makeReadOnly(value as object);
    for (let at = FIRST_VALUE; at < node.length; at++) {
      const graphValue = node[at];
      if (!isReference(graphValue) || queued[graphValue[0]]) continue;
      queued[graphValue[0]] = 1;
      queue.push(graphValue[0]);
    }
  }
}

/** The user's code and captured values for one task. */
export class RunningTask implements TaskCode {
  readonly classes: TaskClasses;
  readonly packageSettings: PackageSettings;
  readonly #copies: Copies;
  readonly #newCopies: () => Copies;
  /** A task may have hundreds of units, and needs the copies of each only while it runs. */
  #unit: { name: string; copies: Copies } | undefined;
  readonly #textIds = new Map<unknown, string>();
  readonly #additionsById = new Map<number, Additions>();
  readonly #broadcasts = new Set<LoadedClosure>();
  #succeeded = false;
  readonly #context: ContextCode;
  readonly #closures: ReadonlyMap<string, LoadedClosure>;

  constructor(
    context: ContextCode,
    closures: ReadonlyMap<string, LoadedClosure>,
    task: TaskContext,
    warn: (warning: TaskWarning) => void,
  ) {
    this.#context = context;
    this.#closures = closures;
    const shared = sharedObjects(closures.values(), warn);
    this.#newCopies = () => new Copies(shared, (closure, copies) => new Builder(closure, context, this, copies));
    this.#copies = this.#newCopies();
    this.packageSettings = new PackageSettings(warn);
    this.classes = new TaskClasses(this, context, [...closures.values()]);
    context.task = this;
    noteNewTask();
    const observer = currentObserver();
    setRunningTask(
      Object.freeze({
        get partition() {
          if (observer) observer.askedForPartition = true;
          return task.partition;
        },
        attempt: task.attempt,
        containerId: task.containerId,
      }),
    );
  }

  values(ref: CodeRef): unknown[] {
    const [hash, unit] = ref.split('/');
    const closure = this.#closures.get(hash);
    if (!closure) throw new Error(`The task was not given the closure ${hash}.`);
    if (unit !== undefined && unit !== this.#unit?.name) this.#unit = { name: unit, copies: this.#newCopies() };
    const copies = unit === undefined ? this.#copies : (this.#unit?.copies as Copies);
    return copies.builderOf(closure).build([0]) as unknown[];
  }

  sourceId(fn: unknown): string {
    return this.#textIds.get(fn) ?? contentHash(Function.prototype.toString.call(fn)).slice(0, 12);
  }

  accumulatorUpdates(): unknown[] {
    if (this.#dropChangedBroadcasts())
      throw new UsageError(`The task wrote to the bytes of a broadcast. ${READ_ONLY_ADVICE}`);
    this.#succeeded = true;
    return [...this.#additionsById].flatMap(([id, { additions }]) => additions.map((addition) => [id, addition]));
  }

  close(): void {
    this.#dropChangedBroadcasts();
    if (this.#context.task !== this) return;
    this.#context.task = undefined;
    setRunningTask(undefined);
  }

  builderOf(closure: LoadedClosure): Builder {
    return this.#copies.builderOf(closure);
  }

  noteFunction(fn: object, code: ShippedCode): void {
    this.#textIds.set(fn, code.textId);
    noteOrigin(code);
  }

  tallyOf(accumulator: NodeDetails['accumulator'], how: Accumulation): Additions | undefined {
    // A class outlives its task in a broadcast or a `perContainer` value. What a failed task left running counts nowhere.
    if (this.#succeeded && this.#context.task !== this) return this.#context.task?.tallyOf(accumulator, how);
    const { id, kind } = accumulator;
    let additions = this.#additionsById.get(id);
    if (!additions) {
      additions = new Additions(kind, how, this.classes);
      this.#additionsById.set(id, additions);
    }
    return additions;
  }

  /** Built by the first task of the container that needs it. */
  broadcast(closure: LoadedClosure): object {
    this.#broadcasts.add(closure);
    noteBroadcast();
    if (!closure.shared) {
      const builder = new Builder(closure, this.#context, this, undefined);
      const [value] = builder.build([0]) as unknown[];
      freezeData(builder);
      closure.shared = { handle: Object.freeze({ value }), buffers: builder.buffers };
      // Plain data is never built again, and its graph takes more memory than it does.
      if (closure.graph.every(([kind]) => DATA_KINDS.has(kind) || kind === 'builtin' || kind === 'notes'))
        closure.graph = [];
    }
    return closure.shared.handle;
  }

  /** So that the next task gets the value as it was sent. */
  #dropChangedBroadcasts(): boolean {
    const changed = [...this.#broadcasts].filter(({ shared }) => shared && wasWrittenTo(shared));
    for (const closure of changed) closure.shared = undefined;
    this.#broadcasts.clear();
    return changed.length > 0;
  }
}
