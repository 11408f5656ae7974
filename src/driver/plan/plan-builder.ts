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
  #unit: number | undefined;

  constructor(
    /** Unique in the context, and part of every address that the attempt writes. */
    readonly attemptId: string,
    readonly slot: number | undefined,
  ) {}

  add(node: PlanNode): NodeRef {
    return this.nodes.push(node) - 1;
  }

  ship(closure: SerializedClosure): CodeRef {
    const { hash } = closure;
    this.closures.set(hash, closure);
    return this.#unit === undefined ? hash : `${hash}/${this.#unit}`;
  }

  /** The nodes that `build` adds get their own copy of whatever their functions capture. */
  apart(build: () => NodeRef): NodeRef {
    this.#unit = this.nodes.length;
    const ref = build();
    this.#unit = undefined;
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
