import type { GraphValue, HeldObject, NodeOf, Reference, ShippedNode } from '../../../protocol/shipped-graph.js';
import { indexBuiltins } from '../builtins.js';
import type { CallSite } from '../call-site.js';
import type { CensusTaker } from '../census-taker.js';
import type { ClassRegistry, Constructor } from '../class-registry.js';
import { indexCommonJs } from '../packages/package-exports.js';
import type { RequestedModules } from '../packages/requested-modules.js';
import type { Attachments } from '../serialized-closure.js';
import type { DraftValue } from '../set-up/draft.js';
import type { Position } from '../source-position.js';
import { USED_WHOLE, type Usage } from '../text/usage.js';
import { captureFunction } from './function.js';
import { Holdings } from './holdings.js';
import { knownNode } from './known.js';
import { type Closed, shareLazyVariables, unsetLazyOwner } from './lazy-variables.js';
import { Lessons } from './lessons.js';
import { isModuleView, Members } from './members.js';
import { captureObject } from './object.js';
import { closeEnvironments, overlayNode } from './overlay.js';
import { UNDEFINED } from './properties.js';
import { ADVICE, refusal, type Step, type Visit } from './refusal.js';
import { storedNode } from './stored-value.js';

/** What the captures of one context share. */
export interface CaptureContext {
  readonly classes: ClassRegistry;
  readonly census: CensusTaker;
  readonly modules: RequestedModules;
  /** Its own broadcasts and accumulators. */
  readonly shared: WeakSet<object>;
  /** Numbers that keep a symbol the same in all serialized closures. */
  readonly symbols: Map<symbol, number>;
  /** Says each message once. */
  readonly warn: (message: string) => void;
}

/** One of the user's functions that travels with its variables. */
export interface Witness {
  readonly fn: object;
  readonly position: Position;
}

/** Where a capture gave up at something that may be made again instead. */
export const deadEnds = new WeakMap<object, { readonly capture: Capture; readonly visit: Visit }>();

/** Refusals that making a value again would only hide. */
const FINAL_ADVICE: readonly string[] = [ADVICE.assign, ADVICE.driverOnly, ADVICE.callOutside, ADVICE.countApart];

const UNWRITTEN: ShippedNode = ['array', null];

/** One walk from some values to all that they lead to. It uses a queue, so no chain is too long for it. */
export class Capture {
  readonly nodes: ShippedNode[] = [];
  readonly attachments: Attachments = { bytes: new Map(), closures: new Map(), perContainer: new Map() };
  /** The classes that were met, with the indexes of their nodes. */
  readonly classes = new Map<Constructor, number>();
  /** The uses of `process.env` whose names are computed. */
  readonly openEnvironments: NodeOf<'overlay'>[] = [];
  readonly witnesses: Witness[] = [];
  readonly closed: Closed[] = [];
  /** Instances that a package put together by hand, around closures. It may add their methods only as it makes one. */
  readonly assembled = new Set<Visit>();
  /** The weak collections met, each with its node and the keys that are in that so far. */
  readonly weak = new Map<
    WeakMap<object, unknown> | WeakSet<object>,
    { visit: Visit; node: ShippedNode; keys: Set<unknown> }
  >();
  readonly #holdings = new Holdings(this);
  /** The values met whose workings are not the user's to see: what packages made, and instances with private state. */
  readonly opaque = new Set<unknown>();
  /** The indexes of the nodes that stand for values which are made again. They are written once the steps are known. */
  readonly madeNodes = new Map<DraftValue, number>();
  readonly #queue: Visit[] = [];
  readonly #whole = new Map<unknown, Reference>();
  #members: Members | undefined;
  #indexed = false;

  constructor(
    readonly context: CaptureContext,
    readonly site: CallSite,
    readonly lessons = new Lessons(),
  ) {}

  run(values: readonly unknown[], usage: Usage = USED_WHOLE): void {
    const root: ShippedNode = ['array', null];
    this.add(root);
    for (const value of values) root.push(this.graphValue(value, undefined, undefined, usage));
    this.drain();
  }

  /** Writes the nodes of all that has been referred to. */
  drain(): void {
    while (this.#queue.length > 0) {
      for (const visit of this.#queue) {
        if (visit.usage === USED_WHOLE) this.nodes[visit.index] = this.#nodeOf(visit);
        else if (this.#whole.get(visit.value)?.[0] !== visit.index) this.#members?.fill(visit);
      }
      this.#queue.length = 0;
      this.#fillWeakCollections();
    }
    closeEnvironments(this);
    shareLazyVariables(this);
  }

  heldObjects(): HeldObject[] {
    return this.#holdings.list((value) => this.#whole.has(value));
  }

  /** The graph value that stands for a value. Its node, if it needs one, is written later. */
  graphValue(value: unknown, from: Visit | undefined, step: Step, usage: Usage = USED_WHOLE): GraphValue {
    switch (typeof value) {
      case 'string':
      case 'boolean':
        return value;
      case 'number':
        if (Object.is(value, -0)) return ['-0'];
        return Number.isFinite(value) ? value : [String(value) as 'NaN'];
      case 'undefined':
        return UNDEFINED;
      case 'bigint':
        return ['bigint', String(value)];
      case 'symbol':
        return this.wholeGraphValue(value, from, step);
    }
    if (value === null) return null;
    const reference =
      typeof value === 'function'
        ? this.wholeGraphValue(value, from, step)
        : this.#objectGraphValue(value as object, from, step, usage);
    // A variable, or a member that is read by name.
    if (typeof step === 'object' || (from && from.usage !== USED_WHOLE))
      this.#holdings.note({ value, usage, from, step }, reference as Reference);
    return reference;
  }

  wholeGraphValue(value: unknown, from: Visit | undefined, step: Step): Reference {
    let reference = this.#whole.get(value);
    if (!reference) {
      // An object that was wanted in part is now written whole, in the same place, so that it stays one object.
      reference = this.#members?.referenceOf(value) ?? this.add(UNWRITTEN);
      this.#whole.set(value, reference);
      this.enqueue({ value, index: reference[0], usage: USED_WHOLE, from, step });
    }
    return reference;
  }

  add(node: ShippedNode): Reference {
    return [this.nodes.push(node) - 1];
  }

  enqueue(visit: Visit): void {
    this.#queue.push(visit);
  }

  /** Brings the lists of built-ins and packages' exports up to date. Most captures never need them. */
  index(): void {
    if (this.#indexed) return;
    this.#indexed = true;
    indexBuiltins();
    indexCommonJs();
  }

  refuse(visit: Visit, problem: string, advice: string, step?: Step): Error {
    const error = refusal(this.site, visit, step, problem, advice);
    if (!FINAL_ADVICE.includes(advice)) {
      if (unsetLazyOwner(this, visit)) return error;
      const isOwnCode = ({ value }: Visit): boolean => this.witnesses.some(({ fn }) => fn === value);
      let inner: Visit | undefined = visit;
      while (inner && !this.opaque.has(inner.value) && !isOwnCode(inner)) inner = inner.from;
      if (inner && this.opaque.has(inner.value)) deadEnds.set(error, { capture: this, visit });
    }
    return error;
  }

  /** An entry can be looked up only by a key that travels too. */
  #fillWeakCollections(): void {
    for (const [collection, { visit, node, keys }] of this.weak) {
      for (const [key, reference] of this.#whole as Map<object, Reference>) {
        if (keys.has(key) || !collection.has(key)) continue;
        keys.add(key);
        node.push(reference, ...('get' in collection ? [this.graphValue(collection.get(key), visit, '…')] : []));
      }
    }
  }

  #objectGraphValue(value: object, from: Visit | undefined, step: Step, usage: Usage): GraphValue {
    if (value === process || value === process.env || value === globalThis) {
      return this.add(overlayNode(this, { value, index: -1, usage, from, step }));
    }
    if (this.lessons.made.has(value) || this.lessons.data.has(value)) return this.wholeGraphValue(value, from, step);
    const isModule = (usage !== USED_WHOLE || typeof step === 'object') && isModuleView(value, step);
    if (!isModule && (usage.whole || this.#whole.has(value))) return this.wholeGraphValue(value, from, step);
    this.#members ??= new Members(this);
    return this.#members.graphValue({ value, usage, from, step }, isModule);
  }

  #nodeOf(visit: Visit): ShippedNode {
    const { value } = visit;
    const made = this.lessons.made.get(value);
    if (made) {
      this.madeNodes.set(made, visit.index);
      return UNWRITTEN;
    }
    if (this.lessons.data.has(value)) return storedNode(this, visit);
    if (typeof value === 'function') return captureFunction(this, visit);
    const known = knownNode(this, visit);
    if (known) return known;
    if (typeof value !== 'symbol') return captureObject(this, visit);
    const { symbols } = this.context;
    if (Symbol.keyFor(value) !== undefined) return ['symbol', null, value.description as string];
    if (!symbols.has(value)) symbols.set(value, symbols.size);
    return ['symbol', symbols.get(value) as number, value.description ?? UNDEFINED];
  }
}
