import { ClosureError, SerializationError } from '../../errors.js';
import type { ClassResolver } from '../../protocol/class-resolver.js';
import type { ClassIdentity } from '../../protocol/shipped-graph.js';
import {
  isRepeatedClass,
  matchClassId,
  STANDARD_CLASSES,
  standardClassId,
  unstorableClass,
} from '../../shipping/standard-classes.js';
import type { CensusTaker } from './census-taker.js';
import type { ClassesInUse } from './classes-in-use.js';
import type { SerializedClosure } from './serialized-closure.js';

export type Constructor = { readonly name: string; readonly prototype: object };

interface Registered {
  readonly type: Constructor;
  readonly identity: ClassIdentity;
  /** The class as it was last captured. */
  readonly closure: SerializedClosure;
}

/**
 * The classes of one context whose instances may be records. The first with each name and text is kept for good, and
 * the program's text bounds those. A server may repeat one for each request, so those last only while they are held.
 */
export class ClassRegistry implements ClassResolver {
  readonly #ids = new WeakMap<object, string>();
  readonly #taken = new Map<string, number>();
  readonly #firsts = new Map<string, Registered>();
  /** Repeated classes whose instances have been stored, and may be read again when the program has dropped them. */
  readonly #stored = new Set<Constructor>();
  /** Ids of the first classes that bring a package or large data, and so go only to the tasks that may meet them. */
  readonly #heavy = new Set<string>();
  readonly #census: CensusTaker;
  readonly #byPrototype = new WeakMap<object, Registered>();
  /** The prototypes whose classes were captured for the data that is being encoded now. */
  readonly #fresh = new Set<object>();
  #closures: readonly SerializedClosure[] | undefined;
  readonly #captureClassOf: (prototype: object) => string | undefined;

  /** `captureClassOf` must lead to `register`, or say why the class is unfit. */
  constructor(census: CensusTaker, captureClassOf: (prototype: object) => string | undefined) {
    this.#census = census;
    this.#captureClassOf = captureClassOf;
  }

  /** Classes that one factory made have the same text, and are told apart by the order in which they are met. */
  idFor(type: Constructor, digest: () => string): string {
    let id = this.#ids.get(type);
    if (!id) {
      const base = `${typeof type.name === 'string' ? type.name : ''}#${digest().slice(0, 10)}`;
      const count = (this.#taken.get(base) ?? 0) + 1;
      this.#taken.set(base, count);
      id = count === 1 ? base : `${base}-${count}`;
      this.#ids.set(type, id);
    }
    return id;
  }

  /** One of the classes that the same factory made as another of them. */
  firstWithTwin(types: readonly Constructor[]): Constructor | undefined {
    const distinct = [...new Set(types)].filter((type) => this.#ids.has(type));
    const bases = distinct.map((type) => this.#ids.get(type)?.replace(/-\d+$/, ''));
    return distinct.find((_, index) => bases.indexOf(bases[index]) < index);
  }

  register(type: Constructor, identity: ClassIdentity, closure: SerializedClosure): void {
    const registered = { type, identity, closure };
    this.#byPrototype.set(type.prototype, registered);
    if (isRepeatedClass(identity.id)) this.#census.enrol(identity.id, type.prototype);
    else {
      if (!this.#firsts.has(identity.id) && closure.assets().length > 1) this.#heavy.add(identity.id);
      this.#firsts.set(identity.id, registered);
      this.#closures = undefined;
    }
  }

  /** Whether only the tasks that have it in use are sent it. */
  isSentOnDemand(type: Constructor): boolean {
    const id = this.#byPrototype.get(type.prototype)?.identity.id ?? '';
    return isRepeatedClass(id) || this.#heavy.has(id);
  }

  keep(inUse: ClassesInUse): void {
    for (const type of inUse === 'any' ? this.#repeated().map(({ type }) => type) : inUse) this.#stored.add(type);
  }

  closures(inUse: ClassesInUse): readonly SerializedClosure[] {
    this.#fresh.clear();
    if (inUse === 'any') return [...this.#firsts.values(), ...this.#repeated()].map(({ closure }) => closure);
    this.#closures ??= [...this.#firsts].flatMap(([id, { closure }]) => (this.#heavy.has(id) ? [] : closure));
    const used = inUse.flatMap(({ prototype }) => this.#byPrototype.get(prototype)?.closure ?? []);
    return used.length === 0 ? this.#closures : [...this.#closures, ...used];
  }

  idOf(prototype: object): string {
    if (!this.#fresh.has(prototype)) {
      const standard = standardClassId(prototype);
      if (standard) return standard;
      const refusal = this.#capture(prototype) ?? this.#byPrototype.get(prototype)?.identity.refusal;
      if (refusal || !this.#byPrototype.has(prototype)) {
        throw unstorableClass(prototype, refusal ?? 'its class is not one of yours');
      }
      this.#fresh.add(prototype);
    }
    return (this.#byPrototype.get(prototype) as Registered).identity.id;
  }

  prototypeOf(id: string): object {
    return this.find(id) ?? this.#match(id).type.prototype;
  }

  find(id: string): object | undefined {
    return this.#byId(id)?.type.prototype ?? STANDARD_CLASSES.get(id);
  }

  /** Those that are sent on demand, among the classes with these ids. */
  onDemandAmong(ids: Iterable<string>): Constructor[] {
    return [...ids].filter((id) => isRepeatedClass(id) || this.#heavy.has(id)).map((id) => this.#match(id).type);
  }

  fingerprintOf(id: string): string {
    return STANDARD_CLASSES.has(id) ? id : this.#match(id).closure.fingerprint();
  }

  #match(id: string): Registered {
    const known = [...this.#firsts.keys(), ...this.#repeated().map(({ identity }) => identity.id)];
    return this.#byId(matchClassId(id, known)) as Registered;
  }

  #byId(id: string): Registered | undefined {
    const prototype = this.#census.holderOf(id);
    return prototype ? this.#byPrototype.get(prototype) : this.#firsts.get(id);
  }

  #repeated(): Registered[] {
    return this.#census.take()?.alive.flatMap((id) => this.#byId(id) ?? []) ?? [];
  }

  #capture(prototype: object): string | undefined {
    try {
      return this.#captureClassOf(prototype);
    } catch (error) {
      throw error instanceof ClosureError ? new SerializationError(error.message, { cause: error }) : error;
    }
  }
}
