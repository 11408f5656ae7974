import { ClosureError, UsageError } from '../../errors.js';
import type { ClassResolver } from '../../protocol/class-resolver.js';
import type { RemoteError } from '../../protocol/remote-error.js';
import { classIdentityOf, type ShippedNode, subgraph } from '../../protocol/shipped-graph.js';
import { copyValue } from '../../storage/codec/copy.js';
import { kindOf } from '../../values/value-kinds.js';
import { type CallSite, callSite } from './call-site.js';
import { classOfPrototype, markAsClass, whyInstancesStay } from './capture/ancestry.js';
import { Capture, type CaptureContext } from './capture/capture.js';
import { ClassRegistry, type Constructor } from './class-registry.js';
import { releaseInspected } from './inspector.js';
import { PackageShelf } from './packages/package-shelf.js';
import { RequestedModules } from './packages/requested-modules.js';
import { GraphClosure, type SerializedClosure } from './serialized-closure.js';
import { type Accumulator, DriverAccumulator } from './shared/accumulator.js';
import { type Broadcast, DriverBroadcast } from './shared/broadcast.js';
import { locateError, reviveError } from './task-errors.js';

export type { SerializedClosure } from './serialized-closure.js';

export interface ShipperOptions {
  /** Whether containers run where the driver's files cannot be seen. */
  readonly remote: boolean;
  /** Packages that containers already have. */
  readonly externals: readonly string[];
}

/** Turns one context's functions, classes and shared values into serialized closures. Carrying them is the scheduler's job. */
export class Shipper {
  readonly #registry = new ClassRegistry((prototype) => this.#captureClassOf(prototype));
  readonly #accumulators: DriverAccumulator<unknown>[] = [];
  readonly #shelf: PackageShelf;
  readonly #context: CaptureContext;

  constructor(options: ShipperOptions) {
    this.#shelf = new PackageShelf(options);
    const modules = new RequestedModules(this.#shelf);
    this.#context = { classes: this.#registry, modules, shared: new WeakSet(), symbols: new Map() };
  }

  get classes(): ClassResolver {
    return this.#registry;
  }

  /** A snapshot of the values and of all they lead to. Throws a ClosureError for what cannot travel. */
  capture(values: readonly unknown[], site: CallSite): SerializedClosure {
    const capture = new Capture(this.#context, site);
    try {
      capture.run(values);
    } finally {
      releaseInspected();
    }
    const { nodes, attachments } = capture;
    for (const [type, index] of capture.classes) {
      const identity = classIdentityOf(nodes[index] as ShippedNode);
      const closure = new GraphClosure(subgraph(nodes, index), attachments, this.#shelf);
      if (identity) this.#registry.register(type, identity, closure);
    }
    try {
      return new GraphClosure(nodes, attachments, this.#shelf, capture.heldObjects.join());
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
      throw new ClosureError(
        `What is given to ${site.operator} at ${site.location} is too large to travel: more than 512 MB of strings and objects. ` +
          'Keep it in an RDD and join with it, or hold it in typed arrays.',
      );
    }
  }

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

  /** Every class that was registered or captured so far. */
  classClosures(): readonly SerializedClosure[] {
    return this.#registry.closures();
  }

  classFingerprint(id: string): string {
    return this.#registry.fingerprintOf(id);
  }

  broadcast<T>(value: T, site: CallSite): Broadcast<T> {
    const broadcast = new DriverBroadcast(value, this.capture([value], site));
    this.#context.shared.add(broadcast);
    return broadcast;
  }

  accumulator<T>(zero: T, merge: ((total: T, addition: T) => T) | undefined, site: CallSite): Accumulator<T> {
    const accumulator = new DriverAccumulator(this.#accumulators.length, copyValue(zero, this.classes), merge);
    // Refuses a merge that cannot travel at the line that gave it.
    if (merge) this.capture([merge], site);
    this.#accumulators.push(accumulator as DriverAccumulator<unknown>);
    this.#context.shared.add(accumulator);
    return accumulator;
  }

  /** Takes what `TaskCode.accumulatorUpdates` gave in the attempt that won. */
  applyAccumulatorUpdates(updates: readonly unknown[]): void {
    for (const [id, addition] of updates as [number, unknown][]) this.#accumulators[id]?.add(addition);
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
