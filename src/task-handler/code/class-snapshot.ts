import { contentHash } from '../../protocol/asset.js';
import {
  FIRST_VALUE,
  type NodeKind,
  reachableFrom,
  type ShippedGraph,
  type ShippedNode,
  subgraph,
} from '../../protocol/shipped-graph.js';

const CODE_KINDS = new Set<NodeKind>([
  'class',
  'function',
  'bound',
  'promisified',
  'member',
  'symbol',
  'builtin',
  'library',
  'loader',
  'per-container',
  'made',
]);

function canChange(node: ShippedNode): boolean {
  return node[0] === 'properties' || node[0] === 'export' ? node.length > FIRST_VALUE : !CODE_KINDS.has(node[0]);
}

/** A class as one serialized closure holds it. */
export class ClassSnapshot {
  /** The nodes that it leads to. */
  readonly reach: readonly number[];
  /** Whether it has statics, or leads to anything else that code could change. */
  readonly hasState: boolean;
  #version: string | undefined;
  readonly #graph: ShippedGraph;
  readonly #index: number;

  constructor(graph: ShippedGraph, index: number) {
    this.#graph = graph;
    this.#index = index;
    this.reach = reachableFrom(graph, index);
    this.hasState = this.reach.some((each) => canChange(graph[each] as ShippedNode));
  }

  /** Equal versions have nodes that match one for one. */
  get version(): string {
    this.#version ??= contentHash(JSON.stringify(subgraph(this.#graph, this.#index)));
    return this.#version;
  }
}
