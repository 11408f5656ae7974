import type { ClassResolver } from '../../protocol/class-resolver.js';
import {
  classIdentityOf,
  FIRST_VALUE,
  type GraphValue,
  type NodeOf,
  type ShippedNode,
} from '../../protocol/shipped-graph.js';
import { privateFields } from '../../shipping/private-state.js';
import { matchClassId, STANDARD_CLASSES, standardClassId, unstorableClass } from '../../shipping/standard-classes.js';
import { areCopiesOfOneClass, classIdentities } from '../../values/class-identities.js';
import type { Builder } from './builder.js';
import { type Callable, evaluate } from './compile.js';
import type { ClassShell, ContextCode } from './context-code.js';
import type { LoadedClosure } from './loaded-closure.js';
import { currentObserver } from './observe.js';
import type { RunningTask } from './running-code.js';

/** Where a task has built a class. */
interface Built {
  readonly builder: Builder;
  readonly index: number;
  readonly shell: ClassShell;
}

const FIRST_INPUT = FIRST_VALUE + 4;

const idAt = (closure: LoadedClosure, index: number): string =>
  classIdentityOf(closure.graph[index] as ShippedNode)?.id as string;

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
const needsOwnCopy = ({ isLasting, closure }: Builder, index: number): boolean =>
  isLasting && closure.snapshotOf(index).hasState;

/**
 * The classes of one task. All its serialized closures share a class, unless the class's state changed between their captures.
 * The class object itself stays in the container, and each task gives it fresh statics and variables.
 */
export class TaskClasses implements ClassResolver {
  readonly #built = new Map<string, Built[]>();
  readonly #prototypes = new Map<string, object>();
  readonly #task: RunningTask;
  readonly #context: ContextCode;
  /** Where to look for a class, the task's own serialized closures first. */
  readonly #sources: readonly LoadedClosure[];

  constructor(task: RunningTask, context: ContextCode, sources: readonly LoadedClosure[]) {
    this.#task = task;
    this.#context = context;
    this.#sources = sources;
  }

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
      const places = this.#sources.flatMap((closure) => closure.classes.map((index) => ({ closure, index })));
      const ids = places.map(({ closure, index }) => idAt(closure, index));
      const { closure, index } = places[ids.indexOf(matchClassId(id, ids))] as (typeof places)[number];
      prototype = (this.#task.builderOf(closure).build([index]) as Callable).prototype as object;
      this.#prototypes.set(id, prototype);
      currentObserver()?.noteClass(id);
    }
    return prototype;
  }

  /** Gives a builder the classes that the task already has in the same state, and all that they hold. */
  share(builder: Builder): void {
    const { closure, values } = builder;
    for (const index of closure.classes) {
      const twin = !needsOwnCopy(builder, index) && this.#twinOf(closure, index);
      if (twin && builder.isLasting) twin.shell.isPinned = true;
      if (!twin || values[index] !== undefined) continue;
      const theirs = twin.builder.closure.snapshotOf(twin.index).reach;
      for (const [order, mine] of closure.snapshotOf(index).reach.entries()) {
        values[mine] ??= twin.builder.values[theirs[order] as number];
      }
    }
  }

  make(builder: Builder, node: NodeOf<'class'>, index: number): Callable {
    const code = node[1];
    const isOwnCopy = needsOwnCopy(builder, index);
    // A broadcast that was built on the way may have brought the class.
    const twin = !isOwnCopy && this.#twinOf(builder.closure, index);
    if (twin) {
      twin.shell.isPinned ||= builder.isLasting;
      return twin.shell.evaluated.fn;
    }
    const early = builder.valuesOf(node.slice(FIRST_INPUT, FIRST_INPUT + code.early) as GraphValue[]);
    if (isOwnCopy) this.#context.copiedClasses.add(code.id);
    const shell = isOwnCopy ? this.#newShell(node, early) : this.#keptShell(builder, index, node, early);
    const type = shell.evaluated.fn;
    this.#task.noteFunction(type, code);
    if (!shell.isPinned) builder.defer(() => this.#refill(builder, index, node, shell));
    shell.isPinned ||= builder.isLasting;
    return type;
  }

  #twinOf(closure: LoadedClosure, index: number): Built | undefined {
    return this.#built
      .get(idAt(closure, index))
      ?.find((other) => other.builder.closure.snapshotOf(other.index).version === closure.snapshotOf(index).version);
  }

  /** The container's shell for this task's next snapshot of the class, or a new one where that cannot serve. */
  #keptShell(builder: Builder, index: number, node: NodeOf<'class'>, early: readonly unknown[]): ClassShell {
    const { id, key } = node[1];
    const built = this.#built.get(id) ?? [];
    this.#built.set(id, built);
    const shells = this.#context.shells.get(id) ?? [];
    this.#context.shells.set(id, shells);
    const kept = shells[built.length];
    const fits =
      kept?.key === key &&
      early.every((input, at) => input === kept.early[at]) &&
      Object.isExtensible(kept.evaluated.fn) &&
      (!kept.isPinned ||
        (kept.filled?.version === builder.closure.snapshotOf(index).version &&
          kept.filled.keyCount === keyCountOf(kept.evaluated.fn)));
    const shell = fits ? kept : this.#newShell(node, early);
    shells[built.length] = shell;
    built.push({ builder, index, shell });
    return shell;
  }

  #newShell([, code]: NodeOf<'class'>, early: readonly unknown[]): ClassShell {
    const shells = this.#context.shells.get(code.id) ?? [];
    const evaluated = evaluate(code, early);
    const type = evaluated.fn;
    const ownKeys = [
      new Set([...Reflect.ownKeys(type), Symbol.hasInstance]),
      new Set(Reflect.ownKeys(type.prototype)),
    ] as const;
    const shell = { key: code.key, early, evaluated, ownKeys };
    const hasCopies = shells.length > 0 || this.#context.copiedClasses.has(code.id);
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
    const [statics, shared, ...parents] = node.slice(FIRST_VALUE, FIRST_INPUT) as [
      GraphValue,
      GraphValue,
      GraphValue,
      GraphValue,
    ];
    const [prototypeParent, parent] = builder.valuesOf(parents) as (object | undefined)[];
    if (prototypeParent !== undefined) Object.setPrototypeOf(type.prototype, prototypeParent);
    if (parent !== undefined) Object.setPrototypeOf(type, parent);
    for (const [owner, properties, declared] of [
      [type.prototype, shared, ownKeys[1]],
      [type, statics, ownKeys[0]],
    ] as const) {
      const given = builder.defineProperties(owner, properties, true);
      // A prototype that two functions share is tidied by its constructor.
      if (owner !== type && Object.hasOwn(owner, 'constructor') && owner.constructor !== type) continue;
      // What an earlier task added.
      for (const key of Reflect.ownKeys(owner)) if (!declared.has(key) && !given.includes(key)) delete owner[key];
    }
    bind(builder.valuesOf(node.slice(FIRST_INPUT + code.early) as GraphValue[]));
    classIdentities.set(type.prototype, code);
    if (code.privates) privateFields.set(type.prototype, code.privates);
    const snapshot = builder.closure.snapshotOf(index);
    shell.filled = snapshot.hasState ? undefined : { version: snapshot.version, keyCount: keyCountOf(type) };
  }
}
