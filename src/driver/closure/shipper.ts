import { ClosureError, UsageError } from '../../errors.js';
import type { RemoteError } from '../../protocol/remote-error.js';
import { classIdentityOf, type ShippedGraph, type ShippedNode, subgraph } from '../../protocol/shipped-graph.js';
import type { Accumulation } from '../../shipping/accumulation.js';
import { releaseInspected } from '../../shipping/inspector.js';
import { setUpFunctions } from '../../shipping/setup.js';
import { copyValue } from '../../storage/codec/copy.js';
import { kindOf } from '../../values/value-kinds.js';
import { type CallSite, callSite } from './call-site.js';
import { classOfPrototype, markAsClass, whyInstancesStay } from './capture/ancestry.js';
import { Capture, type CaptureContext } from './capture/capture.js';
import { CensusTaker } from './census-taker.js';
import { ClassRegistry, type Constructor } from './class-registry.js';
import type { ClassesInUse } from './classes-in-use.js';
import { PackageShelf } from './packages/package-shelf.js';
import { RequestedModules } from './packages/requested-modules.js';
import { closureOfExplicit, serialize, serializeExplicit } from './serialize.js';
import { GraphClosure, type SerializedClosure } from './serialized-closure.js';
import type { ExplicitSetUp } from './set-up/program-set-up.js';
import { type Accumulator, DriverAccumulator } from './shared/accumulator.js';
import { type Broadcast, DriverBroadcast } from './shared/broadcast.js';
import { locateError, reviveError } from './task-errors.js';

export type { SerializedClosure } from './serialized-closure.js';

export interface ShipperOptions {
  /** Whether containers run where the driver's files cannot be seen. */
  readonly remote: boolean;
  /** Packages that containers already have. */
  readonly externals: readonly string[];
  readonly warn?: (message: string) => void;
}

/** A class with the set-up that its methods need, since a record may bring it to a task that does not name it. */
function classGraph(nodes: ShippedGraph, index: number): ShippedGraph {
  const graph = subgraph(nodes, index);
  const last = nodes.at(-1);
  const needsSetUp = last?.[0] === 'set-up' && graph.some(([kind]) => ['export', 'loader', 'made'].includes(kind));
  return needsSetUp ? [...graph, ['set-up', last[1].filter(({ kind }) => kind !== 'in-task')]] : graph;
}

/** Turns one context's functions, classes and shared values into serialized closures. Carrying them is the scheduler's job. */
export class Shipper {
  readonly census = new CensusTaker();
  readonly #registry = new ClassRegistry(this.census, (prototype) => this.#captureClassOf(prototype));
  /** Once the program has dropped one, nobody can read its total. */
  readonly #accumulators = new Map<number, WeakRef<DriverAccumulator>>();
  readonly #droppedAccumulators = new FinalizationRegistry<number>((id) => this.#accumulators.delete(id));
  #nextAccumulator = 0;
  readonly #explicit = new Map<object, ExplicitSetUp>();
  #setUpAlone: { last: ExplicitSetUp | undefined; closure: SerializedClosure } | undefined;
  readonly #said = new Set<string>();
  readonly #shelf: PackageShelf;
  readonly #context: CaptureContext;

  constructor(options: ShipperOptions) {
    this.#shelf = new PackageShelf(options);
    const modules = new RequestedModules(this.#shelf);
    this.#context = {
      classes: this.#registry,
      census: this.census,
      modules,
      shared: new WeakSet(),
      symbols: new Map(),
      warn: (message) => {
        if (!this.#said.has(message)) options.warn?.(message);
        this.#said.add(message);
      },
    };
  }

  get classes(): ClassRegistry {
    return this.#registry;
  }

  /** A snapshot of the values and of all they lead to. Throws a ClosureError for what cannot travel. */
  capture(values: readonly unknown[], site: CallSite): SerializedClosure {
    try {
      return serialize(values, { context: this.#context, site, finish: this.#finish, explicit: this.#explicitSetUp() });
    } finally {
      releaseInspected();
    }
  }

  /** What every task needs for the functions given to `setup`, even if its own were captured before those. */
  #setUpClosures(): readonly SerializedClosure[] {
    const explicit = this.#explicitSetUp();
    if (this.#setUpAlone?.last !== explicit.at(-1)) {
      const closure = closureOfExplicit(explicit, new Capture(this.#context, callSite('setup')), this.#finish);
      this.#setUpAlone = { last: explicit.at(-1), closure };
    }
    return this.#setUpAlone ? [this.#setUpAlone.closure] : [];
  }

  #explicitSetUp(): ExplicitSetUp[] {
    return setUpFunctions.map((fn) => {
      const explicit = this.#explicit.get(fn) ?? serializeExplicit(fn, this.#context, this.#finish);
      this.#explicit.set(fn, explicit);
      return explicit;
    });
  }

  readonly #finish = (capture: Capture): GraphClosure => {
    const { site } = capture;
    const { nodes, attachments } = capture;
    for (const [type, index] of capture.classes) {
      const identity = classIdentityOf(nodes[index] as ShippedNode);
      const closure = new GraphClosure(classGraph(nodes, index), attachments, this.#shelf);
      if (identity) this.#registry.register(type, identity, closure);
    }
    try {
      const closure = new GraphClosure(nodes, attachments, this.#shelf);
      for (const type of capture.classes.keys())
        if (this.#registry.isSentOnDemand(type)) closure.classesOnDemand.push(type);
      return closure;
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
      throw new ClosureError(
        `What is given to ${site.operator} at ${site.location} is too large to travel: more than 512 MB of strings and objects. ` +
          'Keep it in an RDD and join with it, or hold it in typed arrays.',
      );
    }
  };

  registerClass(type: unknown): SerializedClosure {
    if (typeof type !== 'function' || !type.prototype) {
      throw new UsageError(`The option classes takes classes, not ${kindOf(type)}.`);
    }
    markAsClass(type);
    return this.capture([type], callSite('classes'));
  }

  /** For stored records, which know a class only by its name and text. */
  registerClasses(types: readonly unknown[]): SerializedClosure[] {
    const closures = types.map((type) => this.registerClass(type));
    const twin = this.#registry.firstWithTwin(types as Constructor[]);
    if (!twin) return closures;
    throw new UsageError(
      `The option classes has two classes named ${twin.name} with the same code, which stored records cannot tell apart. ` +
        `Give each a name of its own before saving, as in: class Metres extends make('m') {}.`,
    );
  }

  /** The classes that were registered or captured so far: all but those sent on demand that are not in use. */
  classClosures(inUse: ClassesInUse = 'any'): readonly SerializedClosure[] {
    const classes = this.#registry.closures(inUse);
    return setUpFunctions.length === 0 ? classes : [...classes, ...this.#setUpClosures()];
  }

  classFingerprint(id: string): string {
    return this.#registry.fingerprintOf(id);
  }

  broadcast<T>(value: T, site: CallSite): Broadcast<T> {
    const broadcast = new DriverBroadcast(value, this.capture([value], site));
    this.#context.shared.add(broadcast);
    return broadcast;
  }

  accumulator(zero: unknown, how: Accumulation, site: CallSite): Accumulator<unknown> {
    const accumulator = new DriverAccumulator(this.#nextAccumulator++, () => copyValue(zero, this.classes), how);
    // Refuses a function that cannot travel at the line that gave it.
    if (how) this.capture([accumulator.how], site);
    this.#accumulators.set(accumulator.id, new WeakRef(accumulator));
    this.#droppedAccumulators.register(accumulator, accumulator.id);
    this.#context.shared.add(accumulator);
    return accumulator;
  }

  /** Takes what `TaskCode.accumulatorUpdates` gave in the attempt that won. */
  applyAccumulatorUpdates(updates: readonly unknown[]): void {
    for (const [id, addition] of updates as [number, unknown][])
      this.#accumulators.get(id)?.deref()?.takeFromTask(addition);
  }

  /** Gives the error's frames as the user's files and lines, and fills in its `location`. */
  locateError(error: RemoteError): RemoteError {
    return locateError(error);
  }

  reviveError(error: RemoteError): unknown {
    return reviveError(error, this.#registry);
  }

  #captureClassOf(prototype: object): string | undefined {
    let type: Constructor | undefined;
    try {
      const refusal = whyInstancesStay(prototype);
      if (refusal) return refusal;
      type = classOfPrototype(prototype);
    } finally {
      releaseInspected();
    }
    if (!type) return 'its prototype belongs to no class';
    markAsClass(type);
    this.capture([type], callSite('parallelize'));
    return undefined;
  }
}
