import { areCopiesOfOneClass, classIdentities } from '../../protocol/class-identities.js';
import type { ClassResolver } from '../../protocol/class-resolver.js';
import { matchClassId, STANDARD_CLASSES, standardClassId, unstorableClass } from '../../protocol/shipped-classes.js';
import { classIdentityOf, FIRST_SLOT, type NodeOf, type ShippedNode, type Slot } from '../../protocol/shipped-graph.js';
import type { Builder } from './builder.js';
import { type Callable, evaluate } from './compile.js';
import type { ClassShell, ContextCode } from './context-code.js';
import type { LoadedShipment } from './loaded-shipment.js';
import type { RunningTask } from './running-code.js';

/** Where a task has built a class. */
interface Built {
  readonly builder: Builder;
  readonly index: number;
  readonly shell: ClassShell;
}

const FIRST_INPUT = FIRST_SLOT + 4;

const idAt = (shipment: LoadedShipment, index: number): string =>
  classIdentityOf(shipment.graph[index] as ShippedNode)?.id as string;

/** For snapshots of one class that meet in a task: an instance of any is an instance of all. */
function isInstanceOfAnySnapshot(this: Callable, value: unknown): boolean {
  if (Object(value) !== value) return false;
  for (let prototype = Object.getPrototypeOf(value); prototype; prototype = Object.getPrototypeOf(prototype)) {
    if (prototype === this.prototype || areCopiesOfOneClass(prototype, this.prototype)) return true;
  }
  return false;
}

const keyCountOf = (type: Callable): number =>
  Reflect.ownKeys(type).filter((key) => key !== Symbol.hasInstance).length + Reflect.ownKeys(type.prototype).length;

/** A value that outlives its task must not share state with tasks, which change it and start afresh. */
const needsOwnCopy = ({ isLasting, shipment }: Builder, index: number): boolean =>
  isLasting && shipment.snapshotOf(index).hasState;

/**
 * The classes of one task. All its shipments share a class, unless the class's state changed between their captures.
 * The class object itself stays in the container, and each task gives it fresh statics and variables.
 */
export class TaskClasses implements ClassResolver {
  readonly #built = new Map<string, Built[]>();
  readonly #prototypes = new Map<string, object>();

  constructor(
    private readonly task: RunningTask,
    private readonly context: ContextCode,
    /** Where to look for a class, the task's own shipments first. */
    private readonly sources: readonly LoadedShipment[],
  ) {}

  idOf(prototype: object): string {
    const identity = classIdentities.get(prototype);
    const id = identity?.id ?? standardClassId(prototype);
    if (identity?.refusal) throw unstorableClass(prototype, identity.refusal);
    if (id) return id;
    throw unstorableClass(
      prototype,
      'only classes that your program defines or imports outside its tasks are known to the other side',
    );
  }

  prototypeOf(id: string): object {
    let prototype = this.#prototypes.get(id) ?? STANDARD_CLASSES.get(id);
    if (!prototype) {
      const places = this.sources.flatMap((shipment) => shipment.classes.map((index) => ({ shipment, index })));
      const ids = places.map(({ shipment, index }) => idAt(shipment, index));
      const { shipment, index } = places[ids.indexOf(matchClassId(id, ids))] as (typeof places)[number];
      prototype = (this.task.builderOf(shipment).build([index]) as Callable).prototype as object;
      this.#prototypes.set(id, prototype);
    }
    return prototype;
  }

  /** Gives a builder the classes that the task already has in the same state, and all that they hold. */
  share(builder: Builder): void {
    const { shipment, values } = builder;
    for (const index of shipment.classes) {
      const twin = !needsOwnCopy(builder, index) && this.#twinOf(shipment, index);
      if (twin && builder.isLasting) twin.shell.isPinned = true;
      if (!twin || values[index] !== undefined) continue;
      const theirs = twin.builder.shipment.snapshotOf(twin.index).reach;
      for (const [order, mine] of shipment.snapshotOf(index).reach.entries()) {
        values[mine] ??= twin.builder.values[theirs[order] as number];
      }
    }
  }

  make(builder: Builder, node: NodeOf<'class'>, index: number): Callable {
    const code = node[1];
    const isOwnCopy = needsOwnCopy(builder, index);
    // A broadcast that was built on the way may have brought the class.
    const twin = !isOwnCopy && this.#twinOf(builder.shipment, index);
    if (twin) {
      twin.shell.isPinned ||= builder.isLasting;
      return twin.shell.evaluated.fn;
    }
    const early = builder.valuesOf(node.slice(FIRST_INPUT, FIRST_INPUT + code.early) as Slot[]);
    if (isOwnCopy) this.context.copiedClasses.add(code.id);
    const shell = isOwnCopy ? this.#newShell(node, early) : this.#keptShell(builder, index, node, early);
    const type = shell.evaluated.fn;
    this.task.noteFunction(type, code);
    if (!shell.isPinned) builder.defer(() => this.#refill(builder, index, node, shell));
    shell.isPinned ||= builder.isLasting;
    return type;
  }

  #twinOf(shipment: LoadedShipment, index: number): Built | undefined {
    return this.#built
      .get(idAt(shipment, index))
      ?.find((other) => other.builder.shipment.snapshotOf(other.index).version === shipment.snapshotOf(index).version);
  }

  /** The container's shell for this task's next snapshot of the class, or a new one where that cannot serve. */
  #keptShell(builder: Builder, index: number, node: NodeOf<'class'>, early: readonly unknown[]): ClassShell {
    const { id, key } = node[1];
    const built = this.#built.get(id) ?? [];
    this.#built.set(id, built);
    const shells = this.context.shells.get(id) ?? [];
    this.context.shells.set(id, shells);
    const kept = shells[built.length];
    const fits =
      kept?.key === key &&
      early.every((input, at) => input === kept.early[at]) &&
      Object.isExtensible(kept.evaluated.fn) &&
      (!kept.isPinned ||
        (kept.filled?.version === builder.shipment.snapshotOf(index).version &&
          kept.filled.keyCount === keyCountOf(kept.evaluated.fn)));
    const shell = fits ? kept : this.#newShell(node, early);
    shells[built.length] = shell;
    built.push({ builder, index, shell });
    return shell;
  }

  #newShell([, code]: NodeOf<'class'>, early: readonly unknown[]): ClassShell {
    const shells = this.context.shells.get(code.id) ?? [];
    const evaluated = evaluate(code, early);
    const type = evaluated.fn;
    const ownKeys = [
      new Set([...Reflect.ownKeys(type), Symbol.hasInstance]),
      new Set(Reflect.ownKeys(type.prototype)),
    ] as const;
    const shell = { key: code.key, early, evaluated, ownKeys };
    const hasCopies = shells.length > 0 || this.context.copiedClasses.has(code.id);
    for (const each of hasCopies ? [...shells, shell] : []) {
      const member = each.evaluated.fn;
      if (member[Symbol.hasInstance] !== Function.prototype[Symbol.hasInstance]) continue;
      Reflect.defineProperty(member, Symbol.hasInstance, { value: isInstanceOfAnySnapshot, configurable: true });
    }
    return shell;
  }

  #refill(builder: Builder, index: number, node: NodeOf<'class'>, shell: ClassShell): void {
    const { evaluated, ownKeys } = shell;
    const { fn: type, bind } = evaluated;
    const code = node[1];
    const [statics, shared, ...parents] = node.slice(FIRST_SLOT, FIRST_INPUT) as [Slot, Slot, Slot, Slot];
    const [prototypeParent, parent] = builder.valuesOf(parents) as (object | undefined)[];
    if (prototypeParent !== undefined) Object.setPrototypeOf(type.prototype, prototypeParent);
    if (parent !== undefined) Object.setPrototypeOf(type, parent);
    for (const [owner, properties, declared] of [
      [type.prototype, shared, ownKeys[1]],
      [type, statics, ownKeys[0]],
    ] as const) {
      const given = builder.defineProperties(owner, properties, true);
      // What an earlier task added.
      for (const key of Reflect.ownKeys(owner)) if (!declared.has(key) && !given.includes(key)) delete owner[key];
    }
    bind(builder.valuesOf(node.slice(FIRST_INPUT + code.early) as Slot[]));
    classIdentities.set(type.prototype, code);
    const snapshot = builder.shipment.snapshotOf(index);
    shell.filled = snapshot.hasState ? undefined : { version: snapshot.version, keyCount: keyCountOf(type) };
  }
}
