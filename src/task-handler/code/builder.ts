import { promisify } from 'node:util';
import {
  FIRST_VALUE,
  type GraphValue,
  isReference,
  type NodeOf,
  PROPERTY,
  type Reference,
  type ShippedNode,
} from '../../protocol/shipped-graph.js';
import type { Accumulation } from '../../shipping/accumulation.js';
import { blankInstance, privateFields, writePrivate } from '../../shipping/private-state.js';
import { perContainer } from '../../shipping/running-task.js';
import { TASK_LIBRARY } from '../../shipping/task-library.js';
import { decodeRows } from '../../storage/codec/block.js';
import { type Additions, TaskAccumulator } from './additions.js';
import { type Callable, evaluate } from './compile.js';
import type { ContextCode } from './context-code.js';
import type { LoadedClosure } from './loaded-closure.js';
import { builtinValue, exportedValue, moduleLoader } from './modules.js';
import { overlay } from './overlay.js';
import type { RunningTask } from './running-code.js';
import { madeValue } from './set-up/run-steps.js';
import type { Copies } from './shared-objects.js';

const ODDITIES = { undefined, hole: undefined, NaN: Number.NaN, Infinity: 1 / 0, '-Infinity': -1 / 0, '-0': -0 };

const slotsOf = (node: ShippedNode, from = 0): GraphValue[] => node.slice(FIRST_VALUE + from) as GraphValue[];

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
 * Builds one copy of a serialized closure's values. An object is made empty when it is first referred to and filled from a
 * queue, which allows cycles and chains of any length.
 */
export class Builder {
  /** By node; a hole until it is made. */
  readonly values: unknown[];
  /** Each ArrayBuffer that was made, with its source. */
  readonly buffers: [ArrayBuffer, Uint8Array][] = [];
  readonly #unfilled: number[] = [];
  readonly #deferred: (() => void)[] = [];
  readonly #readyPrototypes = new Set<object>();
  #filled = 0;
  #finished = 0;
  readonly #context: ContextCode;
  readonly #task: RunningTask;
  readonly #copies: Copies | undefined;

  /** Without the task's `copies`, the values outlive the task that builds them and serve whichever is running. */
  constructor(
    readonly closure: LoadedClosure,
    context: ContextCode,
    task: RunningTask,
    copies: Copies | undefined,
  ) {
    this.#context = context;
    this.#task = task;
    this.#copies = copies;
    this.values = new Array(closure.graph.length);
  }

  get isLasting(): boolean {
    return this.#copies === undefined;
  }

  /** The value of a graph value, complete. */
  build(graphValue: GraphValue): unknown {
    this.#task.classes.share(this);
    const value = this.valueOf(graphValue);
    this.#finish();
    return value;
  }

  /** Fills all that has been made. What it fills may call it again. */
  #finish(): void {
    while (this.#filled < this.#unfilled.length || this.#finished < this.#deferred.length) {
      const index = this.#unfilled[this.#filled];
      if (index === undefined) this.#deferred[this.#finished++]?.();
      else {
        this.#filled++;
        this.#fill(this.closure.graph[index] as ShippedNode, this.values[index]);
      }
    }
    this.#unfilled.length = this.#deferred.length = this.#filled = this.#finished = 0;
  }

  /** The value of a graph value, which may still be empty. */
  valueOf(graphValue: GraphValue): unknown {
    if (typeof graphValue !== 'object' || graphValue === null) return graphValue;
    if (!isReference(graphValue))
      return graphValue[0] === 'bigint' ? BigInt(graphValue[1] as string) : ODDITIES[graphValue[0]];
    const index = graphValue[0];
    const owner = this.values[index] === undefined && this.#copies?.ownerOf(this.closure, index);
    if (owner) {
      const builder = this.#copies?.builderOf(owner.closure) as Builder;
      this.values[index] = builder.valueOf([owner.index]);
      this.defer(() => builder.#finish());
    } else if (this.values[index] === undefined) {
      this.values[index] = this.#make(this.closure.graph[index] as ShippedNode, index);
      this.#unfilled.push(index);
    }
    return this.values[index];
  }

  valuesOf(graphValues: readonly GraphValue[]): unknown[] {
    return graphValues.map((graphValue) => this.valueOf(graphValue));
  }

  /** Runs once the objects that are made so far have been filled. */
  defer(finish: () => void): void {
    this.#deferred.push(finish);
  }

  /** Gives their keys. `reopenable` leaves them configurable, for a class that the next task fills anew. */
  defineProperties(target: object, properties: GraphValue, reopenable: boolean): PropertyKey[] {
    const keys: PropertyKey[] = [];
    const graphValues = slotsOf(this.#nodeAt(properties));
    for (let at = 0; at < graphValues.length; at += 4) {
      const [key, flags, first, set] = this.valuesOf(graphValues.slice(at, at + 4)) as [string, number, never, never];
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

  #nodeAt(reference: GraphValue): ShippedNode {
    return this.closure.graph[(reference as Reference)[0]] as ShippedNode;
  }

  #graphValue<T>(node: ShippedNode, at: number): T {
    return this.valueOf(node[FIRST_VALUE + at] as GraphValue) as T;
  }

  #make(node: ShippedNode, index: number): unknown {
    switch (node[0]) {
      case 'array':
        return [];
      case 'numbers':
        return numbersOf(this.#bytesOf(this.#nodeAt(node[FIRST_VALUE] as GraphValue) as NodeOf<'bytes'>));
      case 'record':
        return node[FIRST_VALUE] === true ? {} : Object.create(this.#graphValue(node, 0));
      case 'map':
        return new Map();
      case 'set':
        return new Set();
      case 'weak-map':
        return new WeakMap();
      case 'weak-set':
        return new WeakSet();
      case 'private':
        return this.#withPrivateFields(node, index);
      case 'stored':
        return this.#stored(node);
      case 'constructed':
        return this.#construct(node);
      case 'boxed':
        return Object(this.#graphValue(node, 0));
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
        return this.#graphValue(node, 0);
      case 'proxy':
        return new Proxy(this.#graphValue<object>(node, 0), this.#graphValue(node, 1));
      case 'member':
        return Object.getOwnPropertyDescriptor(this.#graphValue(node, 0), this.#graphValue(node, 1))?.[node[1]];
      case 'function':
        return this.#function(node);
      case 'class':
        return this.#task.classes.make(this, node, index);
      case 'bound':
        return Reflect.apply(Function.prototype.bind, this.#graphValue(node, 0), this.valuesOf(slotsOf(node, 1)));
      case 'promisified':
        return promisify(this.#graphValue<Callable>(node, 0));
      case 'builtin':
        return builtinValue(node[1]);
      case 'library':
        return TASK_LIBRARY[node[1]];
      case 'export':
        return this.#task.packageSettings.apply(exportedValue(node), node, this.isLasting);
      case 'loader':
        return moduleLoader(node[1]);
      case 'overlay': {
        const values = new Map(node[1].keys.map((key, at) => [key, this.#graphValue(node, at + 1)]));
        return overlay(this.#graphValue(node, 0), values, node[1].withheld);
      }
      case 'broadcast':
        return this.#task.broadcast(this.closure.nested.get(node[1]) as LoadedClosure);
      case 'accumulator':
        return this.#accumulator(node);
      case 'per-container':
        return this.#perContainer(node);
      case 'made':
        return madeValue(this.#context.id, node[1]);
      case 'notes':
      case 'set-up':
      case 'properties':
        return undefined;
    }
  }

  #fill(node: ShippedNode, value: unknown): void {
    if (node[0] === 'array') {
      const array = value as unknown[];
      for (let at = FIRST_VALUE; at < node.length; at++) {
        const graphValue = node[at] as GraphValue;
        if (typeof graphValue === 'object' && graphValue?.[0] === 'hole') array.length++;
        else array[at - FIRST_VALUE] = this.valueOf(graphValue);
      }
    } else if (node[0] === 'record') {
      this.#fillRecord(node, value as Record<string, unknown>);
    } else if (node[0] === 'map' || node[0] === 'weak-map') {
      const map = value as Map<unknown, unknown>;
      for (let at = 0; at < node.length - FIRST_VALUE; at += 2)
        map.set(this.#graphValue(node, at), this.#graphValue(node, at + 1));
    } else if (node[0] === 'set' || node[0] === 'weak-set') {
      for (let at = 0; at < node.length - FIRST_VALUE; at++) (value as Set<unknown>).add(this.#graphValue(node, at));
    } else if (node[0] === 'decorated' && node.length > FIRST_VALUE + 1) {
      const prototype = this.#graphValue<object | null | undefined>(node, 1);
      if (prototype !== undefined) Object.setPrototypeOf(value, prototype);
      this.defineProperties(value as object, node[FIRST_VALUE + 2] as GraphValue, false);
      if (node[1]) (Object[node[1]] as (value: unknown) => void)(value);
    }
  }

  #fillRecord(node: NodeOf<'record'>, record: Record<string, unknown>): void {
    const keys = node[1];
    for (let at = 0; at < keys.length; at++) {
      const key = keys[at] as string;
      const value = this.valueOf(node[FIRST_VALUE + 1 + at] as GraphValue);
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
      this.#fill(this.closure.graph[index] as ShippedNode, this.values[index]);
    }
    return Reflect.construct(this.#graphValue<Callable>(node, 0), inputs);
  }

  #withPrivateFields(node: NodeOf<'private'>, index: number): unknown {
    const prototype = this.#graphValue<object>(node, 0);
    // The constructor needs its variables, and one of those may be this very instance.
    if (!this.#readyPrototypes.has(prototype)) {
      this.#readyPrototypes.add(prototype);
      this.#finish();
    }
    if (this.values[index]) return this.values[index];
    privateFields.set(prototype, node[1]);
    const instance = blankInstance(prototype);
    this.defer(() => writePrivate(instance, node[1], this.valuesOf(slotsOf(node, 1))));
    return instance;
  }

  #stored(node: NodeOf<'stored'>): unknown {
    const { bytes, classIds } = node[1];
    const prototypeOf = (id: string): object => this.#graphValue<Callable>(node, classIds.indexOf(id)).prototype;
    return decodeRows(Buffer.from(bytes, 'base64'), { idOf: (each) => this.#task.classes.idOf(each), prototypeOf })[0];
  }

  #bytesOf([, detail]: NodeOf<'bytes'>): Uint8Array {
    return typeof detail === 'string'
      ? Buffer.from(detail, 'base64')
      : (this.closure.bytes.get(detail.asset) as Uint8Array);
  }

  #buffer(node: NodeOf<'bytes'>): ArrayBuffer {
    const source = this.#bytesOf(node);
    const { buffer } = new Uint8Array(source);
    this.buffers.push([buffer, source]);
    return buffer;
  }

  #symbol(node: NodeOf<'symbol'>): symbol {
    if (node[1] === null) return Symbol.for(this.#graphValue(node, 0));
    const symbol = this.#context.symbols.get(node[1]) ?? Symbol(this.#graphValue(node, 0));
    this.#context.symbols.set(node[1], symbol);
    return symbol;
  }

  #function(node: NodeOf<'function'>): Callable {
    const code = node[1];
    const { fn, bind } = evaluate(code, this.valuesOf(slotsOf(node).slice(0, code.early)));
    this.#task.noteFunction(fn, code);
    if (node.length > FIRST_VALUE + code.early) this.defer(() => bind(this.valuesOf(slotsOf(node, code.early))));
    return fn;
  }

  #accumulator(node: NodeOf<'accumulator'>): TaskAccumulator {
    const context = this.#context;
    const owner = this.isLasting ? undefined : this.#task;
    let how: Accumulation;
    this.defer(() => {
      how = this.#graphValue(node, 0);
    });
    return new TaskAccumulator((): Additions | undefined => (owner ?? context.task)?.tallyOf(node[1], how));
  }

  #perContainer(node: NodeOf<'per-container'>): () => unknown {
    const { closure } = this;
    const context = this.#context;
    const get = context.perContainer.get(node[1]) ?? lastingValue(context, closure, node[FIRST_VALUE] as GraphValue);
    context.perContainer.set(node[1], get);
    return get;
  }
}

/** The maker gets copies of its own, built when it is first called. */
function lastingValue(context: ContextCode, closure: LoadedClosure, maker: GraphValue): () => unknown {
  return perContainer(() =>
    (new Builder(closure, context, context.task as RunningTask, undefined).build(maker) as Callable)(),
  );
}
