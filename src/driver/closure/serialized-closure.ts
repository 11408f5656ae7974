import { type Asset, assetOf, contentHash } from '../../protocol/asset.js';
import type { SetUpStep, StepInput } from '../../protocol/set-up.js';
import {
  closuresOf,
  modulesOf,
  packagesOf,
  parseGraph,
  type ShippedGraph,
  type ShippedNode,
} from '../../protocol/shipped-graph.js';
import type { PackagePlace, ShippedModule } from '../../protocol/shipped-modules.js';
import type { Constructor } from './class-registry.js';
import { type Ingredient, ingredientsOf } from './ingredients.js';
import { codeOfOrigin } from './origins.js';
import type { PackageShelf } from './packages/package-shelf.js';

/** Functions and data as they were at one moment, ready to go to tasks. */
export interface SerializedClosure {
  /** Names it in the handler. It is the hash of one of its assets. */
  readonly hash: string;
  /** All that a container needs: itself, large bytes, broadcasts and packages. */
  assets(): readonly Asset[];
  /** Changes with anything that could change what it computes, and with nothing that differs from run to run. */
  fingerprint(): string;
  /** Names for what goes into the fingerprint, each with a text that changes when it does. */
  ingredients(): readonly Ingredient[];
  readonly usesAccumulators: boolean;
  /** The classes sent on demand that it holds, of which it may make records. */
  readonly classesOnDemand: readonly Constructor[];
}

/** What a graph names by hash. */
export interface Attachments {
  readonly bytes: Map<string, Asset>;
  /** Those of broadcasts, and of the steps of set-up. */
  readonly closures: Map<string, SerializedClosure>;
  /** By id: what keeps a `perContainer` value alive in containers. */
  readonly perContainer: Map<string, object>;
}

function lastingInput(input: StepInput, steps: readonly SetUpStep[]): unknown {
  if ('members' in input) return input.members.map(([name, member]) => [name, lastingInput(member, steps)]);
  return [steps.findIndex(({ id }) => id === input.step), input.name, input.path];
}

export class GraphClosure implements SerializedClosure {
  readonly hash: string;
  readonly usesAccumulators: boolean = false;
  readonly classesOnDemand: Constructor[] = [];
  /** Held so that containers keep these values for as long as this can run. */
  readonly perContainer: unknown[] = [];
  /** The packages that it names itself. */
  readonly packages: PackagePlace[] = [];
  readonly #own: Asset;
  readonly #assets: readonly Asset[];
  readonly #nested = new Map<string, SerializedClosure>();
  readonly #shelf: PackageShelf;
  #fingerprint: string | undefined;
  #ingredients: readonly Ingredient[] | undefined;

  constructor(graph: ShippedGraph, attachments: Attachments, shelf: PackageShelf) {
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
      } else if (node[0] === 'broadcast' || node[0] === 'set-up') {
        for (const hash of closuresOf(node)) {
          const nested = attachments.closures.get(hash) as SerializedClosure;
          this.#nested.set(hash, nested);
          this.usesAccumulators ||= nested.usesAccumulators;
          this.classesOnDemand.push(...nested.classesOnDemand);
          assets.push(...nested.assets());
        }
      } else if (node[0] === 'export' || node[0] === 'loader') {
        this.packages.push(...modulesOf(node).flatMap(packagesOf));
      }
    }
    for (const place of new Set(this.packages)) assets.push(...shelf.assetsOf(place));
    this.#assets = assets.length === 1 ? assets : [...new Map(assets.map((asset) => [asset.hash, asset])).values()];
  }

  assets(): readonly Asset[] {
    return this.#assets;
  }

  /** One of its packages for which the driver has loaded a native addon. */
  packageWithAddon(): string | undefined {
    return this.packages.find((place) => this.#shelf.usesAddon(place))?.name;
  }

  fingerprint(): string {
    this.#fingerprint ??= contentHash(JSON.stringify(this.#lastingGraph(parseGraph(this.#own.bytes))));
    return this.#fingerprint;
  }

  ingredients(): readonly Ingredient[] {
    if (!this.#ingredients) {
      const graph = parseGraph(this.#own.bytes);
      const packages = this.packages.map(
        (place): Ingredient => [`the package ${place.name}`, this.#shelf.fingerprintOf(place)],
      );
      this.#ingredients = [...packages, ...ingredientsOf(graph, this.#lastingGraph(graph))];
    }
    return this.#ingredients;
  }

  #lastingGraph(graph: ShippedGraph): ShippedGraph {
    const last = graph.at(-1);
    const steps = last?.[0] === 'set-up' ? last[1] : [];
    const counted = graph.filter(([kind]) => kind !== 'notes');
    return counted.map((node) => (node as unknown[]).with(1, this.#lastingDetail(node, steps)) as ShippedNode);
  }

  /** A node's detail without positions, paths and this process's own numbering. */
  #lastingDetail(node: ShippedNode, steps: readonly SetUpStep[]): unknown {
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
        return this.#nested.get(node[1])?.fingerprint();
      case 'made':
        return lastingInput(node[1], steps);
      case 'set-up':
        return steps.map(({ closure = '', inputs, when }) => [
          this.#nested.get(closure)?.fingerprint(),
          inputs.map(([, input]) => lastingInput(input, steps)),
          when.map(([value, outcome]) => [lastingInput(value, steps), outcome]),
        ]);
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
