import type { Asset } from '../../protocol/asset.js';
import type { CodeRef, NodeRef, PlanNode } from '../../protocol/plan.js';
import type { TaskSuccess } from '../../protocol/task.js';
import type { SerializedClosure } from '../closure/shipper.js';
import type { PartitionId } from '../insight/events.js';
import type { ObjectOwner } from './object-owner.js';

/** One attempt's plan as it is put together, with what the driver must know to act on the reply. */
export class PlanBuilder {
  readonly nodes: PlanNode[] = [];
  readonly closures = new Map<string, SerializedClosure>();
  readonly assets: Asset[] = [];
  /** The owners of the objects that it reads, and of the uploaded copies of local files. */
  readonly owners = new Set<ObjectOwner>();
  readonly restagers = new Set<{ restage(uri: string): Promise<boolean> }>();
  /** Objects that it may write, to delete if another attempt wins. */
  readonly written: string[] = [];
  /** What to do, in this order, if the attempt wins. */
  readonly onDone: ((success: TaskSuccess) => void)[] = [];
  readonly computed: PartitionId[] = [];
  readonly cacheHits: PartitionId[] = [];
  readonly cacheMisses: PartitionId[] = [];
  #copies: Map<string, number> | undefined;
  #isApart = false;

  constructor(
    /** Unique in the context, and part of every address that the attempt writes. */
    readonly attemptId: string,
    readonly slot: number | undefined,
  ) {}

  add(node: PlanNode): NodeRef {
    return this.nodes.push(node) - 1;
  }

  ship(closure: SerializedClosure): CodeRef {
    const { hash, original } = closure;
    const first = this.closures.get(hash) ?? closure;
    this.closures.set(hash, first);
    if (this.#isApart) return `${hash}/own`;
    if (first.original === original) return hash;
    // Two closures that only look alike must not change each other's variables.
    this.#copies ??= new Map();
    if (!this.#copies.has(original)) this.#copies.set(original, this.#copies.size);
    return `${hash}/${this.#copies.get(original)}`;
  }

  /** The nodes that `build` adds get their own copy of whatever their functions capture. */
  apart(build: () => NodeRef): NodeRef {
    this.#isApart = true;
    const ref = build();
    this.#isApart = false;
    return ref;
  }

  carry(asset: Asset): string {
    this.assets.push(asset);
    return asset.hash;
  }

  writes(uri: string): string {
    this.written.push(uri);
    return uri;
  }
}
