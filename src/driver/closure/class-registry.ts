import { ClosureError, SerializationError } from '../../errors.js';
import type { ClassResolver } from '../../protocol/class-resolver.js';
import type { ClassIdentity } from '../../protocol/shipped-graph.js';
import { matchClassId, STANDARD_CLASSES, standardClassId, unstorableClass } from '../../shipping/standard-classes.js';
import type { SerializedClosure } from './serialized-closure.js';

export type Constructor = { readonly name: string; readonly prototype: object };

interface Registered {
  readonly type: Constructor;
  readonly identity: ClassIdentity;
  /** The class as it was last captured. */
  readonly closure: SerializedClosure;
}

/** The classes of one context whose instances may be records. */
export class ClassRegistry implements ClassResolver {
  readonly #ids = new WeakMap<object, string>();
  readonly #taken = new Map<string, number>();
  readonly #byId = new Map<string, Registered>();
  readonly #byPrototype = new Map<object, Registered>();
  /** The prototypes whose classes were captured for the data that is being encoded now. */
  readonly #fresh = new Set<object>();
  #closures: readonly SerializedClosure[] | undefined;
  readonly #captureClassOf: (prototype: object) => string | undefined;

  /** `captureClassOf` must lead to `register`, or say why the class is unfit. */
  constructor(captureClassOf: (prototype: object) => string | undefined) {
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
    this.#byId.set(identity.id, registered);
    this.#byPrototype.set(type.prototype, registered);
    this.#closures = undefined;
  }

  closures(): readonly SerializedClosure[] {
    this.#fresh.clear();
    this.#closures ??= Array.from(this.#byId.values(), ({ closure }) => closure);
    return this.#closures;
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
    return this.#byId.get(id)?.type.prototype ?? STANDARD_CLASSES.get(id);
  }

  fingerprintOf(id: string): string {
    return STANDARD_CLASSES.has(id) ? id : this.#match(id).closure.fingerprint();
  }

  #match(id: string): Registered {
    return this.#byId.get(matchClassId(id, this.#byId.keys())) as Registered;
  }

  #capture(prototype: object): string | undefined {
    try {
      return this.#captureClassOf(prototype);
    } catch (error) {
      throw error instanceof ClosureError ? new SerializationError(error.message, { cause: error }) : error;
    }
  }
}
