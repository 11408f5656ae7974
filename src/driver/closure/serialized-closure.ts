import { createHash } from 'node:crypto';
import { type Asset, assetOf } from '../../protocol/asset.js';
import {
  modulesOf,
  packagesOf,
  parseGraph,
  type ShippedGraph,
  type ShippedNode,
} from '../../protocol/shipped-graph.js';
import type { ShippedModule } from '../../protocol/shipped-modules.js';
import type { Constructor } from './class-registry.js';
import { codeOfOrigin } from './origins.js';
import type { PackageShelf } from './packages/package-shelf.js';

/** Functions and data as they were at one moment, ready to go to tasks. */
export interface SerializedClosure {
  /** Names it in the handler. It is the hash of one of its assets. */
  readonly hash: string;
  /** Tells apart serialized closures of one hash that were copied from different objects, such as two empty Sets. */
  readonly original: string;
  /** All that a container needs: itself, large bytes, broadcasts and packages. */
  assets(): readonly Asset[];
  /** Changes with anything that could change what it computes, and with nothing that differs from run to run. */
  fingerprint(): string;
  readonly usesAccumulators: boolean;
  /** The repeated classes that it holds, of which it may make records. */
  readonly repeatedClasses: readonly Constructor[];
}

/** What a graph names by hash. */
export interface Attachments {
  readonly bytes: Map<string, Asset>;
  readonly broadcasts: Map<string, SerializedClosure>;
  /** By id: what keeps a `perContainer` value alive in containers. */
  readonly perContainer: Map<string, object>;
}

export class GraphClosure implements SerializedClosure {
  readonly hash: string;
  readonly usesAccumulators: boolean = false;
  readonly repeatedClasses: Constructor[] = [];
  /** Held so that containers keep these values for as long as this can run. */
  readonly perContainer: unknown[] = [];
  readonly #own: Asset;
  readonly #assets: readonly Asset[];
  readonly #broadcasts = new Map<string, SerializedClosure>();
  readonly #shelf: PackageShelf;
  #fingerprint: string | undefined;

  constructor(
    graph: ShippedGraph,
    attachments: Attachments,
    shelf: PackageShelf,
    readonly original = '',
  ) {
    this.#own = assetOf(Buffer.from(JSON.stringify(graph)));
    this.#shelf = shelf;
    this.hash = this.#own.hash;
    const assets = [this.#own];
    for (const node of graph) {
      if (node[0] === 'accumulator') {
        this.usesAccumulators = true;
      } else if (node[0] === 'per-container') {
        this.perContainer.push(attachments.perContainer.get(node[1]));
      } else if (node[0] === 'bytes' && typeof node[1] !== 'string') {
        assets.push(attachments.bytes.get(node[1].asset) as Asset);
      } else if (node[0] === 'broadcast') {
        const broadcast = attachments.broadcasts.get(node[1]) as SerializedClosure;
        this.#broadcasts.set(node[1], broadcast);
        this.usesAccumulators ||= broadcast.usesAccumulators;
        this.repeatedClasses.push(...broadcast.repeatedClasses);
        assets.push(...broadcast.assets());
      } else if (node[0] === 'export' || node[0] === 'loader') {
        for (const place of modulesOf(node).flatMap(packagesOf)) assets.push(...shelf.assetsOf(place));
      }
    }
    this.#assets = assets.length === 1 ? assets : [...new Map(assets.map((asset) => [asset.hash, asset])).values()];
  }

  assets(): readonly Asset[] {
    return this.#assets;
  }

  fingerprint(): string {
    if (!this.#fingerprint) {
      const graph = parseGraph(this.#own.bytes);
      for (const node of graph) (node as unknown[])[1] = this.#lastingDetail(node);
      this.#fingerprint = createHash('sha256').update(JSON.stringify(graph)).digest('hex').slice(0, 32);
    }
    return this.#fingerprint;
  }

  /** A node's detail without positions, paths and this process's own numbering. */
  #lastingDetail(node: ShippedNode): unknown {
    switch (node[0]) {
      case 'function':
        return [codeOfOrigin(node[1].origin).meaning, node[1].name];
      case 'class':
        return [codeOfOrigin(node[1].origin).meaning, node[1].id];
      case 'export':
        return [this.#lastingModule(node[1].module), node[1].path];
      case 'loader':
        return node[1].modules.map(([specifier, module]) => [specifier, this.#lastingModule(module)]);
      case 'broadcast':
        return this.#broadcasts.get(node[1])?.fingerprint();
      case 'overlay':
        return node[1].keys;
      case 'symbol':
        return node[1] === null;
      case 'accumulator':
      case 'per-container':
      case 'error':
        return null;
      default:
        return node[1];
    }
  }

  #lastingModule(module: ShippedModule): unknown {
    const packages = packagesOf(module).map((place) => this.#shelf.fingerprintOf(place));
    return ['file' in module ? module.file : module.code, packages];
  }
}
