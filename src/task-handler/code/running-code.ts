import { contentHash } from '../../protocol/asset.js';
import { UsageError } from '../../protocol/errors.js';
import type { CodeRef } from '../../protocol/plan.js';
import { setRunningTask, type TaskContext } from '../../protocol/running-task.js';
import {
  FIRST_SLOT,
  isReference,
  type NodeDetails,
  type ShippedCode,
  type ShippedNode,
} from '../../protocol/shipped-graph.js';
import { READ_ONLY_ADVICE } from '../../protocol/shipped-read-only.js';
import type { TaskWarning } from '../../protocol/task.js';
import { makeReadOnly, wasWrittenTo } from './broadcast-value.js';
import { Builder } from './builder.js';
import type { ContextCode } from './context-code.js';
import { noteBroadcast, noteNewTask, noteOrigin } from './describe-error.js';
import type { LoadedShipment } from './loaded-shipment.js';
import { PackageSettings } from './package-settings.js';
import { type Merge, Tally } from './tally.js';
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

function freezeData({ shipment: { graph }, values }: Builder): void {
  const queue = [0];
  const queued = new Uint8Array(graph.length);
  for (const index of queue) {
    const node = graph[index] as ShippedNode;
    if (!DATA_KINDS.has(node[0])) continue;
    const value = values[index];
    // What a constructor of Node's made, such as a URL, may need to write to itself.
    const rebuilt = node[0] === 'constructed' && !(value instanceof Date);
    if (typeof value === 'object' && node[0] !== 'decorated' && !rebuilt) makeReadOnly(value as object);
    for (let at = FIRST_SLOT; at < node.length; at++) {
      const slot = node[at];
      if (!isReference(slot) || queued[slot[0]]) continue;
      queued[slot[0]] = 1;
      queue.push(slot[0]);
    }
  }
}

/** The user's code and captured values for one task. */
export class RunningTask implements TaskCode {
  readonly classes: TaskClasses;
  readonly packageSettings: PackageSettings;
  readonly #builders = new Map<LoadedShipment, Builder>();
  readonly #copies = new Map<CodeRef, Builder>();
  readonly #textIds = new Map<unknown, string>();
  readonly #tallies = new Map<number, Tally>();
  readonly #broadcasts = new Set<LoadedShipment>();
  #succeeded = false;

  constructor(
    private readonly context: ContextCode,
    private readonly shipments: ReadonlyMap<string, LoadedShipment>,
    task: TaskContext,
    warn: (warning: TaskWarning) => void,
  ) {
    this.packageSettings = new PackageSettings(warn);
    this.classes = new TaskClasses(this, context, [...shipments.values()]);
    context.task = this;
    noteNewTask();
    setRunningTask(Object.freeze({ partition: task.partition, attempt: task.attempt, containerId: task.containerId }));
  }

  values(ref: CodeRef): unknown[] {
    const [hash, copy] = ref.split('/');
    const shipment = this.shipments.get(hash);
    if (!shipment) throw new Error(`The task was not given the shipment ${hash}.`);
    if (copy === undefined) return this.builderOf(shipment).build([0]) as unknown[];
    const builder = this.#copies.get(ref) ?? new Builder(shipment, this.context, this, this);
    this.#copies.set(ref, builder);
    return builder.build([0]) as unknown[];
  }

  sourceId(fn: unknown): string {
    return this.#textIds.get(fn) ?? contentHash(Function.prototype.toString.call(fn)).slice(0, 12);
  }

  accumulatorUpdates(): unknown[] {
    if (this.#dropChangedBroadcasts())
      throw new UsageError(`The task wrote to the bytes of a broadcast. ${READ_ONLY_ADVICE}`);
    this.#succeeded = true;
    return [...this.#tallies].flatMap(([id, { additions }]) => additions.map((addition) => [id, addition]));
  }

  close(): void {
    this.#dropChangedBroadcasts();
    if (this.context.task !== this) return;
    this.context.task = undefined;
    setRunningTask(undefined);
  }

  builderOf(shipment: LoadedShipment): Builder {
    const builder = this.#builders.get(shipment) ?? new Builder(shipment, this.context, this, this);
    this.#builders.set(shipment, builder);
    return builder;
  }

  noteFunction(fn: object, code: ShippedCode): void {
    this.#textIds.set(fn, code.textId);
    noteOrigin(code);
  }

  tallyOf(accumulator: NodeDetails['accumulator'], merge: Merge | undefined): Tally | undefined {
    // A class outlives its task in a broadcast or a `perContainer` value. What a failed task left running counts nowhere.
    if (this.#succeeded && this.context.task !== this) return this.context.task?.tallyOf(accumulator, merge);
    const { id, kind } = accumulator;
    let tally = this.#tallies.get(id);
    if (!tally) {
      tally = new Tally(kind, merge, this.classes);
      this.#tallies.set(id, tally);
    }
    return tally;
  }

  /** Built by the first task of the container that needs it. */
  broadcast(shipment: LoadedShipment): object {
    this.#broadcasts.add(shipment);
    noteBroadcast();
    if (!shipment.shared) {
      const builder = new Builder(shipment, this.context, this, undefined);
      const [value] = builder.build([0]) as unknown[];
      freezeData(builder);
      shipment.shared = { handle: Object.freeze({ value }), buffers: builder.buffers };
      // Plain data is never built again, and its graph takes more memory than it does.
      if (shipment.graph.every(([kind]) => DATA_KINDS.has(kind) || kind === 'builtin')) shipment.graph = [];
    }
    return shipment.shared.handle;
  }

  /** So that the next task gets the value as it was sent. */
  #dropChangedBroadcasts(): boolean {
    const changed = [...this.#broadcasts].filter(({ shared }) => shared && wasWrittenTo(shared));
    for (const shipment of changed) shipment.shared = undefined;
    this.#broadcasts.clear();
    return changed.length > 0;
  }
}
