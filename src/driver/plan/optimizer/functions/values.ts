import type { AnyNode, Function as FunctionNode } from 'acorn';
import type { ShippedCode } from '../../../../protocol/shipped-graph.js';
import type { Primitive } from './captured.js';
import type { Script, Variable } from './script.js';

// What an expression may evaluate to, as far as can be told without running it.

/** A parameter of the function that is being read, or something that the parameter holds. */
export interface Part {
  readonly kind: 'part';
  readonly parameter: number;
  /** The keys that lead to it. `undefined` is any key. */
  readonly path: readonly (string | undefined)[];
  readonly members: Map<string | undefined, Part>;
  /** The part that holds it, and where it was first read of that. */
  readonly origin?: { readonly owner: Part; readonly site: Site };
}

/** The objects or arrays that one place in the code makes. */
export interface Made {
  readonly kind: 'made';
  readonly isArray: boolean;
  readonly fields: Map<string, Cell>;
  /** What it holds under keys that are not known. */
  readonly others: Cell;
  /** The parts whose fields it starts with, as `{ ...row }` does, but for those that are `replaced`. */
  readonly spread: Set<Part>;
  readonly replaced: ReadonlySet<string>;
  /** Set once code that is not followed has had it, and may have changed it. */
  hasEscaped: boolean;
}

export interface Closure {
  readonly kind: 'function';
  readonly node: FunctionNode & AnyNode;
  readonly scope: Frame;
}

export type Value =
  | Part
  | Made
  | Closure
  | { readonly kind: 'constant'; readonly value: Primitive }
  /** A node of the serialized closure. */
  | { readonly kind: 'captured'; readonly index: number }
  | { readonly kind: 'global'; readonly name: string }
  /** Any value, but all that it may hold of the parameters is already known to be needed whole. */
  | { readonly kind: 'other' };

export type Values = readonly Value[];
/** Everything that a variable or a field ever holds. It only grows. */
export type Cell = Set<Value>;

export const OTHER: Values = [{ kind: 'other' }];
export const UNDEFINED: Values = [{ kind: 'constant', value: undefined }];

/** The calls of one function from one place. */
export class Frame {
  readonly variables = new Map<Variable, Cell>();
  readonly receiver: Cell = new Set();
  readonly result: Cell = new Set();
  /** What its expressions make: objects, functions and the frames of calls. */
  readonly #made = new Map<AnyNode, Map<unknown, unknown>>();

  /** The outermost frame holds the captured variables, and has no `closure`. */
  constructor(
    readonly code: ShippedCode,
    readonly script: Script,
    readonly closure?: Closure,
  ) {}

  once<T>(node: AnyNode, key: unknown, make: () => T): T {
    return remembered(
      remembered(this.#made, node, () => new Map()),
      key,
      make,
    ) as T;
  }

  cellOf(variable: Variable): Cell {
    if (this.closure && this.closure.node !== variable.owner) return this.closure.scope.cellOf(variable);
    return remembered(this.variables, variable, () => new Set());
  }
}

/** A place in the code, in one frame. */
export interface Site {
  readonly frame: Frame;
  readonly node: AnyNode;
}

export function madeAt({ frame, node }: Site, isArray: boolean, replaced: readonly string[] = []): Made {
  const make = (): Made => ({
    kind: 'made',
    isArray,
    fields: new Map(),
    others: new Set(),
    spread: new Set(),
    replaced: new Set(replaced),
    hasEscaped: false,
  });
  return frame.once(node, 'made', make);
}

export const contentsOf = ({ fields, others }: Made): Values =>
  [...fields.values(), others].flatMap((cell) => [...cell]);

/** A part and those that hold it, from the inside out. */
export const withOwners = (part: Part): Part[] => [part, ...(part.origin ? withOwners(part.origin.owner) : [])];

export function remembered<K, V>(
  known: { get(key: K): V | undefined; set(key: K, value: V): unknown },
  key: K,
  make: () => V,
): V {
  let value = known.get(key);
  if (value === undefined) {
    value = make();
    known.set(key, value);
  }
  return value;
}
