import type { SetUpStep, StepValue } from './set-up.js';
import type { PackageModule, PackagePlace, ShippedModule } from './shipped-modules.js';

/** A value inside a node: one of JSON's primitives, a reference to another node, or a primitive that JSON lacks. */
export type GraphValue = string | number | boolean | null | Reference | readonly [Oddity] | readonly ['bigint', string];
export type Reference = readonly [index: number];
export type Oddity = 'undefined' | 'hole' | 'NaN' | 'Infinity' | '-Infinity' | '-0';

/** The body of a function that takes the early inputs and returns `[a setter of its variables, the function]`. */
export interface ShippedCode {
  readonly body: string;
  /** A hash of `body`. */
  readonly key: string;
  /** Equal for functions of equal text. */
  readonly textId: string;
  /** The driver's number for the place where the text stands. */
  readonly origin: number;
  readonly name: string;
  /** How many inputs are needed to evaluate the text: a parent class, computed keys. */
  readonly early: number;
}

export interface ClassIdentity {
  readonly id: string;
  /** Why its instances cannot be records. */
  readonly refusal?: string;
  /** The `#private` fields of its instances, with those that it inherits. */
  readonly privates?: readonly string[];
}

/** An object that a function holds in a variable. The functions of one task share it. */
export interface HeldObject {
  /** The driver's number for it. */
  readonly id: number;
  readonly index: number;
  /** False for an excerpt, which its functions only read. */
  readonly isWhole: boolean;
  /** A warning, if its functions only write to it. */
  readonly lostChange?: string;
}

export interface GraphNotes {
  readonly held?: readonly HeldObject[];
  /** The driver's `process.argv`, for code that reads it out of sight. */
  readonly argv?: readonly string[];
}

/** What each kind of node holds besides its graph values. The comments give the graph values. */
export interface NodeDetails {
  /** Items. */
  array: null;
  /** The bytes of a long array of numbers, as doubles. */
  numbers: null;
  /** The prototype (`true` for Object's), then a value for each key. */
  record: readonly string[];
  /** Keys and values in turn. */
  map: null;
  /** Members. */
  set: null;
  /** A constructor and its arguments. */
  constructed: null;
  /** The primitive. */
  boxed: null;
  /** None. The detail is the stack. */
  error: string | null;
  /** None. An ArrayBuffer, in base64 or in an asset of its own. */
  bytes: string | { readonly asset: string };
  /** Buffer, offset and length. The detail names the type. */
  view: string;
  /** The description. The detail is its number on the driver, or null if it is in the global registry. */
  symbol: number | null;
  /** Four for each property: key, `PROPERTY` flags, value or getter, setter. Read by other nodes; never a value. */
  properties: null;
  /** The bare object and, if it lacks them, its prototype (undefined to keep it) and properties. The detail locks it. */
  decorated: 'freeze' | 'seal' | 'preventExtensions' | null;
  /** Target and handler. */
  proxy: null;
  /** Owner and key. The detail says which part of the property. */
  member: 'value' | 'get' | 'set';
  /** Early inputs, then variables. */
  function: ShippedCode;
  /** Its own properties, its prototype's, its prototype's parent and its own if set by hand, early inputs, variables. */
  class: ShippedCode & ClassIdentity;
  /** Target, `this` and arguments. */
  bound: null;
  /** The function that `util.promisify` was given. */
  promisified: null;
  /** None. A path from a module of Node's, or from the global object. */
  builtin: { readonly module: string | null; readonly path: readonly string[] };
  /** None. A name in `TASK_LIBRARY`. */
  library: string;
  /** For a class, keys and values of its settings. The detail is a path from a module of a package. */
  export: { readonly module: PackageModule; readonly path: readonly string[]; readonly class?: ClassIdentity };
  /** None. Stands for `import()` or `require`. */
  loader: { readonly esm: boolean; readonly modules: readonly (readonly [specifier: string, ShippedModule])[] };
  /** The container's own object, then the driver's value for each key. `withheld` are the driver's other variables. */
  overlay: { readonly keys: readonly string[]; readonly withheld?: readonly string[] };
  /** None. The detail is the hash of the value's own serialized closure. */
  broadcast: string;
  /** The merge function, or undefined for a sum. */
  accumulator: { readonly id: number; readonly kind: string };
  /** The function that makes the value. The detail is its id. */
  'per-container': string;
  /** Keys and values in turn, for the keys that travel anyway. */
  'weak-map': null;
  /** Members, likewise. */
  'weak-set': null;
  /** The prototype, then the value of each `#private` field that the detail names. */
  private: readonly string[];
  /** The class for each id. The detail holds a block of one record, in base64. */
  stored: { readonly bytes: string; readonly classIds: readonly string[] };
  /** None. It follows all values, is never one itself, and is no part of a fingerprint. */
  notes: GraphNotes;
  /** None. A value that a step of the set-up makes again. */
  made: StepValue;
  /** None. What a container does before it builds the graph. It is the last node, and never a value. */
  'set-up': readonly SetUpStep[];
}

export type NodeKind = keyof NodeDetails;
export type NodeOf<Kind extends NodeKind> = [kind: Kind, detail: NodeDetails[Kind], ...graphValues: GraphValue[]];
export type ShippedNode = { [Kind in NodeKind]: NodeOf<Kind> }[NodeKind];

/** A serialized closure is its nodes as JSON. The first is the array of the values that were captured. */
export type ShippedGraph = readonly ShippedNode[];

export const FIRST_VALUE = 2;
export const PROPERTY = { enumerable: 1, configurable: 2, writable: 4, accessor: 8 } as const;

export function isReference(graphValue: unknown): graphValue is Reference {
  return typeof graphValue === 'object' && graphValue !== null && typeof (graphValue as unknown[])[0] === 'number';
}

export function parseGraph(bytes: Uint8Array): ShippedGraph {
  return JSON.parse(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString());
}

export function classIdentityOf(node: ShippedNode): ClassIdentity | undefined {
  if (node[0] === 'class') return node[1];
  return node[0] === 'export' ? node[1].class : undefined;
}

export function modulesOf(node: ShippedNode): readonly ShippedModule[] {
  if (node[0] === 'export') return [node[1].module];
  return node[0] === 'loader' ? node[1].modules.map(([, module]) => module) : [];
}

/** The hashes of the serialized closures that a node names. */
export function closuresOf(node: ShippedNode): readonly string[] {
  if (node[0] === 'broadcast') return [node[1]];
  return node[0] === 'set-up' ? node[1].flatMap(({ closure }) => closure ?? []) : [];
}

export function packagesOf(module: ShippedModule): readonly PackagePlace[] {
  return 'package' in module ? [module.package] : Object.values(module.links);
}

/** The nodes that one node leads to, itself first, in an order that depends on them alone. */
export function reachableFrom(graph: ShippedGraph, root: number): number[] {
  const found = new Set([root]);
  for (const index of found) {
    const node = graph[index] as ShippedNode;
    for (let at = FIRST_VALUE; at < node.length; at++) {
      const graphValue = node[at];
      if (isReference(graphValue)) found.add(graphValue[0]);
    }
  }
  return [...found];
}

/** A graph of one value and what it leads to. */
export function subgraph(graph: ShippedGraph, root: number): ShippedGraph {
  const places = new Map(reachableFrom(graph, root).map((index, order) => [index, order + 1]));
  const renumber = (graphValue: unknown, at: number): unknown =>
    at >= FIRST_VALUE && isReference(graphValue) ? [places.get(graphValue[0])] : graphValue;
  const nodes = Array.from(places.keys(), (index) => (graph[index] as unknown[]).map(renumber) as ShippedNode);
  return [['array', null, [1]], ...nodes];
}

/** Tells apart the values that an accumulator's `merge` may take on either side. */
export function accumulatorKind(value: unknown): string {
  if (typeof value !== 'object') return typeof value;
  return value === null ? 'null' : (Object.getPrototypeOf(value)?.constructor?.name ?? 'Object');
}
