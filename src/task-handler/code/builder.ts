import { promisify } from 'node:util';
import { perContainer } from '../../protocol/running-task.js';
import {
  FIRST_SLOT,
  isReference,
  type NodeOf,
  PROPERTY,
  type Reference,
  type ShippedNode,
  type Slot,
} from '../../protocol/shipped-graph.js';
import { TASK_LIBRARY } from '../../protocol/shipped-library.js';
import { type Callable, evaluate } from './compile.js';
import type { ContextCode } from './context-code.js';
import type { LoadedShipment } from './loaded-shipment.js';
import { builtinValue, exportedValue, moduleLoader } from './modules.js';
import { overlay } from './overlay.js';
import type { RunningTask } from './running-code.js';
import { type Merge, type Tally, TaskAccumulator } from './tally.js';

const ODDITIES = { undefined, hole: undefined, NaN: Number.NaN, Infinity: 1 / 0, '-Infinity': -1 / 0, '-0': -0 };

const slotsOf = (node: ShippedNode, from = 0): Slot[] => node.slice(FIRST_SLOT + from) as Slot[];

function numbersOf(bytes: Uint8Array): number[] {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const numbers: number[] = [];
  for (let offset = 0; offset < bytes.length; offset += 8) {
    const number = view.getFloat64(offset, true);
    // As a small integer where it is one, so that V8 stores the array as it did the original.
    numbers.push(Object.is(number, number | 0) ? number | 0 : number);
  }
  return numbers;
}

/**
 * Builds one copy of a shipment's values. An object is made empty when it is first referred to and filled from a
 * queue, which allows cycles and chains of any length.
 */
export class Builder {
  /** By node; a hole until it is made. */
  readonly values: unknown[];
  /** Each ArrayBuffer that was made, with its source. */
  readonly buffers: [ArrayBuffer, Uint8Array][] = [];
  readonly #unfilled: number[] = [];
  readonly #deferred: (() => void)[] = [];

  /** Without an `owner`, the values outlive the task that builds them and serve whichever is running. */
  constructor(
    readonly shipment: LoadedShipment,
    private readonly context: ContextCode,
    private readonly task: RunningTask,
    private readonly owner: RunningTask | undefined,
  ) {
    this.values = new Array(shipment.graph.length);
  }

  get isLasting(): boolean {
    return this.owner === undefined;
  }

  /** The value of a slot, complete. */
  build(slot: Slot): unknown {
    this.task.classes.share(this);
    const value = this.valueOf(slot);
    while (this.#unfilled.length > 0 || this.#deferred.length > 0) {
      for (const index of this.#unfilled) this.#fill(this.shipment.graph[index] as ShippedNode, this.values[index]);
      this.#unfilled.length = 0;
      for (const finish of this.#deferred.splice(0)) finish();
    }
    return value;
  }

  /** The value of a slot, which may still be empty. */
  valueOf(slot: Slot): unknown {
    if (typeof slot !== 'object' || slot === null) return slot;
    if (!isReference(slot)) return slot[0] === 'bigint' ? BigInt(slot[1] as string) : ODDITIES[slot[0]];
    const index = slot[0];
    if (this.values[index] === undefined) {
      this.values[index] = this.#make(this.shipment.graph[index] as ShippedNode, index);
      this.#unfilled.push(index);
    }
    return this.values[index];
  }

  valuesOf(slots: readonly Slot[]): unknown[] {
    return slots.map((slot) => this.valueOf(slot));
  }

  /** Runs once the objects that are made so far have been filled. */
  defer(finish: () => void): void {
    this.#deferred.push(finish);
  }

  /** Gives their keys. `reopenable` leaves them configurable, for a class that the next task fills anew. */
  defineProperties(target: object, properties: Slot, reopenable: boolean): PropertyKey[] {
    const keys: PropertyKey[] = [];
    const slots = slotsOf(this.#nodeAt(properties));
    for (let at = 0; at < slots.length; at += 4) {
      const [key, flags, first, set] = this.valuesOf(slots.slice(at, at + 4)) as [string, number, never, never];
      const fixed = Object.getOwnPropertyDescriptor(target, key)?.configurable === false;
      Object.defineProperty(target, key, {
        enumerable: (flags & PROPERTY.enumerable) !== 0,
        configurable: !fixed && (reopenable || (flags & PROPERTY.configurable) !== 0),
        ...(flags & PROPERTY.accessor
          ? { get: first, set }
          : { value: first, writable: !!(flags & PROPERTY.writable) }),
      });
      keys.push(key);
    }
    return keys;
  }

  #nodeAt(reference: Slot): ShippedNode {
    return this.shipment.graph[(reference as Reference)[0]] as ShippedNode;
  }

  #slot<T>(node: ShippedNode, at: number): T {
    return this.valueOf(node[FIRST_SLOT + at] as Slot) as T;
  }

  #make(node: ShippedNode, index: number): unknown {
    switch (node[0]) {
      case 'array':
        return [];
      case 'numbers':
        return numbersOf(this.#bytesOf(this.#nodeAt(node[FIRST_SLOT] as Slot) as NodeOf<'bytes'>));
      case 'record':
        return node[FIRST_SLOT] === true ? {} : Object.create(this.#slot(node, 0));
      case 'map':
        return new Map();
      case 'set':
        return new Set();
      case 'constructed':
        return this.#construct(node);
      case 'boxed':
        return Object(this.#slot(node, 0));
      case 'error':
        return Object.assign(new Error(), { stack: node[1] ?? undefined });
      case 'bytes':
        return this.#buffer(node);
      case 'view': {
        const inputs = this.valuesOf(slotsOf(node)) as [ArrayBuffer, number, number];
        return node[1] === 'Buffer'
          ? Buffer.from(...inputs)
          : Reflect.construct(Reflect.get(globalThis, node[1]), inputs);
      }
      case 'symbol':
        return this.#symbol(node);
      case 'decorated':
        return this.#slot(node, 0);
      case 'proxy':
        return new Proxy(this.#slot<object>(node, 0), this.#slot(node, 1));
      case 'member':
        return Object.getOwnPropertyDescriptor(this.#slot(node, 0), this.#slot(node, 1))?.[node[1]];
      case 'function':
        return this.#function(node);
      case 'class':
        return this.task.classes.make(this, node, index);
      case 'bound':
        return Reflect.apply(Function.prototype.bind, this.#slot(node, 0), this.valuesOf(slotsOf(node, 1)));
      case 'promisified':
        return promisify(this.#slot<Callable>(node, 0));
      case 'builtin':
        return builtinValue(node[1]);
      case 'library':
        return TASK_LIBRARY[node[1]];
      case 'export':
        return this.task.packageSettings.apply(exportedValue(node), node, this.isLasting);
      case 'loader':
        return moduleLoader(node[1]);
      case 'overlay': {
        const values = new Map(node[1].keys.map((key, at) => [key, this.#slot(node, at + 1)]));
        return overlay(this.#slot(node, 0), values, node[1].withheld);
      }
      case 'broadcast':
        return this.task.broadcast(this.shipment.broadcasts.get(node[1]) as LoadedShipment);
      case 'accumulator':
        return this.#accumulator(node);
      case 'per-container':
        return this.#perContainer(node);
      case 'properties':
        return undefined;
    }
  }

  #fill(node: ShippedNode, value: unknown): void {
    if (node[0] === 'array') {
      const array = value as unknown[];
      for (let at = FIRST_SLOT; at < node.length; at++) {
        const slot = node[at] as Slot;
        if (typeof slot === 'object' && slot?.[0] === 'hole') array.length++;
        else array[at - FIRST_SLOT] = this.valueOf(slot);
      }
    } else if (node[0] === 'record') {
      this.#fillRecord(node, value as Record<string, unknown>);
    } else if (node[0] === 'map') {
      const map = value as Map<unknown, unknown>;
      for (let at = 0; at < node.length - FIRST_SLOT; at += 2) map.set(this.#slot(node, at), this.#slot(node, at + 1));
    } else if (node[0] === 'set') {
      for (let at = 0; at < node.length - FIRST_SLOT; at++) (value as Set<unknown>).add(this.#slot(node, at));
    } else if (node[0] === 'decorated' && node.length > FIRST_SLOT + 1) {
      const prototype = this.#slot<object | null | undefined>(node, 1);
      if (prototype !== undefined) Object.setPrototypeOf(value, prototype);
      this.defineProperties(value as object, node[FIRST_SLOT + 2] as Slot, false);
      if (node[1]) (Object[node[1]] as (value: unknown) => void)(value);
    }
  }

  #fillRecord(node: NodeOf<'record'>, record: Record<string, unknown>): void {
    const keys = node[1];
    for (let at = 0; at < keys.length; at++) {
      const key = keys[at] as string;
      const value = this.valueOf(node[FIRST_SLOT + 1 + at] as Slot);
      // Assigning would run an inherited setter, such as that of `__proto__`.
      if (key in record)
        Object.defineProperty(record, key, { value, writable: true, enumerable: true, configurable: true });
      else record[key] = value;
    }
  }

  /** Its arguments are plain options that nothing else refers to, and are needed whole at once. */
  #construct(node: NodeOf<'constructed'>): unknown {
    const waiting = this.#unfilled.length;
    const inputs = this.valuesOf(slotsOf(node, 1));
    while (this.#unfilled.length > waiting) {
      const index = this.#unfilled.pop() as number;
      this.#fill(this.shipment.graph[index] as ShippedNode, this.values[index]);
    }
    return Reflect.construct(this.#slot<Callable>(node, 0), inputs);
  }

  #bytesOf([, detail]: NodeOf<'bytes'>): Uint8Array {
    return typeof detail === 'string'
      ? Buffer.from(detail, 'base64')
      : (this.shipment.bytes.get(detail.asset) as Uint8Array);
  }

  #buffer(node: NodeOf<'bytes'>): ArrayBuffer {
    const source = this.#bytesOf(node);
    const { buffer } = new Uint8Array(source);
    this.buffers.push([buffer, source]);
    return buffer;
  }

  #symbol(node: NodeOf<'symbol'>): symbol {
    if (node[1] === null) return Symbol.for(this.#slot(node, 0));
    const symbol = this.context.symbols.get(node[1]) ?? Symbol(this.#slot(node, 0));
    this.context.symbols.set(node[1], symbol);
    return symbol;
  }

  #function(node: NodeOf<'function'>): Callable {
    const code = node[1];
    const { fn, bind } = evaluate(code, this.valuesOf(slotsOf(node).slice(0, code.early)));
    this.task.noteFunction(fn, code);
    if (node.length > FIRST_SLOT + code.early) this.defer(() => bind(this.valuesOf(slotsOf(node, code.early))));
    return fn;
  }

  #accumulator(node: NodeOf<'accumulator'>): TaskAccumulator {
    const { context, owner } = this;
    let merge: Merge | undefined;
    this.defer(() => {
      merge = this.#slot(node, 0);
    });
    return new TaskAccumulator((): Tally | undefined => (owner ?? context.task)?.tallyOf(node[1], merge));
  }

  #perContainer(node: NodeOf<'per-container'>): () => unknown {
    const { context, shipment } = this;
    const get = context.perContainer.get(node[1]) ?? lastingValue(context, shipment, node[FIRST_SLOT] as Slot);
    context.perContainer.set(node[1], get);
    return get;
  }
}

/** The maker gets copies of its own, built when it is first called. */
function lastingValue(context: ContextCode, shipment: LoadedShipment, maker: Slot): () => unknown {
  return perContainer(() =>
    (new Builder(shipment, context, context.task as RunningTask, undefined).build(maker) as Callable)(),
  );
}
