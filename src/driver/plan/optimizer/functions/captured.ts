import { assetOf } from '../../../../protocol/asset.js';
import {
  FIRST_VALUE,
  type GraphValue,
  isReference,
  PROPERTY,
  parseGraph,
  type ShippedGraph,
  type ShippedNode,
} from '../../../../protocol/shipped-graph.js';
import type { SerializedClosure } from '../../../closure/shipper.js';

// Reading what a function captured, from the graph that tasks will build it from.

export type Primitive = string | number | bigint | boolean | null | undefined;

const ODDITIES: Readonly<Record<string, Primitive>> = {
  NaN: Number.NaN,
  Infinity: Number.POSITIVE_INFINITY,
  '-Infinity': Number.NEGATIVE_INFINITY,
  '-0': -0,
};

export const valuesOf = (node: ShippedNode): GraphValue[] => node.slice(FIRST_VALUE) as GraphValue[];

/** For a graph value that is no reference. */
export function primitiveOf(value: GraphValue): Primitive {
  if (typeof value !== 'object' || value === null) return value;
  return value[0] === 'bigint' ? BigInt(value[1]) : ODDITIES[value[0]];
}

function shippedGraphOf(closure: SerializedClosure, hash: string): ShippedGraph | undefined {
  const asset = closure.assets().find((each) => each.hash === hash);
  return asset && parseGraph(asset.bytes);
}

/** The graph of the closure itself, or of a broadcast that it holds. */
export function graphOf(closure: SerializedClosure, hash = closure.hash): ShippedGraph | undefined {
  return shippedGraphOf(closure, hash)?.map((node, _, graph) => unfrozen(graph, node));
}

const SLOTS_OF_A_PROPERTY = 4;

/** A frozen record, array or collection reads as one that is not frozen does. */
function unfrozen(graph: ShippedGraph, node: ShippedNode): ShippedNode {
  const [object, prototype, properties] = node[0] === 'decorated' && node[1] ? valuesOf(node) : [];
  if (!isReference(object) || !isReference(properties) || !Array.isArray(prototype) || isReference(prototype))
    return node;
  const [bare, slots] = [graph[object[0]], valuesOf(graph[properties[0]])];
  if (bare[0] !== 'record') return slots.length === 0 && DATA_KINDS.has(bare[0]) ? bare : node;
  const [keys, flags, values] = [0, 1, 2].map((slot) => slots.filter((_, at) => at % SLOTS_OF_A_PROPERTY === slot));
  const areFields = keys.every((key, at) => typeof key === 'string' && !((flags[at] as number) & PROPERTY.accessor));
  return areFields ? ['record', keys as string[], bare[FIRST_VALUE], ...values] : node;
}

/** Such as `Math.abs`, for a node that stands for a global. */
export function globalNameOf(node: ShippedNode): string | undefined {
  return node[0] === 'builtin' && node[1].module === null ? node[1].path.join('.') : undefined;
}

function constructorOf(graph: ShippedGraph, node: ShippedNode): string | undefined {
  const type = node[FIRST_VALUE];
  return node[0] === 'constructed' && isReference(type) ? globalNameOf(graph[type[0]]) : undefined;
}

/** The milliseconds of a node that is a Date. */
export function timeOf(graph: ShippedGraph, node: ShippedNode): number | undefined {
  return constructorOf(graph, node) === 'Date' ? (primitiveOf(valuesOf(node)[1]) as number) : undefined;
}

const DATA_KINDS = new Set<string>(['array', 'numbers', 'map', 'set', 'bytes', 'view']);
const DATA_TYPES = new Set<string | undefined>(['Date', 'RegExp']);

/** Whether using the node, apart from what it holds, runs nobody's code. */
export function isData(graph: ShippedGraph, node: ShippedNode): boolean {
  if (node[0] === 'record') return node[FIRST_VALUE] === true || node[FIRST_VALUE] === null;
  return DATA_KINDS.has(node[0]) || DATA_TYPES.has(constructorOf(graph, node) ?? globalNameOf(node));
}

/** What a record or an array has under a key: a graph value, or nothing if it has no such member of its own. */
export function memberOf(node: ShippedNode, key: string): GraphValue | undefined {
  if (node[0] === 'record') return node[1].includes(key) ? valuesOf(node)[1 + node[1].indexOf(key)] : undefined;
  if (node[0] !== 'array') return undefined;
  if (key === 'length') return node.length - FIRST_VALUE;
  return /^(0|[1-9]\d*)$/.test(key) ? (node[FIRST_VALUE + Number(key)] as GraphValue | undefined) : undefined;
}

/** The closure with some of its Dates replaced by their milliseconds, which compare many times faster. */
export function withMilliseconds(closure: SerializedClosure, dates: ReadonlySet<number>): SerializedClosure {
  const graph = shippedGraphOf(closure, closure.hash) as ShippedGraph;
  const replaced = (value: unknown, at: number): unknown =>
    at >= FIRST_VALUE && isReference(value) && dates.has(value[0]) ? valuesOf(graph[value[0]])[1] : value;
  const own = assetOf(Buffer.from(JSON.stringify(graph.map((node) => (node as unknown[]).map(replaced)))));
  const assets = [own, ...closure.assets().filter(({ hash }) => hash !== closure.hash)];
  return {
    ...closure,
    hash: own.hash,
    assets: () => assets,
    fingerprint: () => closure.fingerprint(),
    ingredients: () => closure.ingredients(),
  };
}
