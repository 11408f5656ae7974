import type { StoredBlock } from '../../protocol/plan.js';
import type { ObjectOwner } from '../plan/object-owner.js';
import type { Input, RddNode, ShuffleDependency } from '../plan/rdd-node.js';
import type { Block, BlockSet } from './cache/block-set.js';
import type { Checkpoint, Part } from './checkpoint/checkpoint.js';
import { collectorOf } from './checkpoint/kept-stages.js';
import { type Keeping, piecesOf, type WantedPiece } from './checkpoint/plan-pieces.js';
import { TaskDemands } from './demands.js';
import { partOfUnion } from './nested-unions.js';
import { stateOf } from './rdd-state.js';
import type { Services } from './services.js';
import { chooseShuffle } from './shuffle/choose-shuffle.js';
import { type Shuffle, type ShuffleLevel, shuffleOf } from './shuffle/shuffle.js';
import type { MissingInput, TaskSet } from './task-set.js';

/** How a task gets one partition of one RDD, and what it keeps of it. */
export interface PartitionRead {
  readonly node: RddNode;
  readonly partition: number;
  source:
    | { readonly from: 'memory'; readonly blocks: BlockSet }
    | { readonly from: 'object'; readonly block: StoredBlock; readonly owner: ObjectOwner }
    | { readonly from: 'part'; readonly part: Part; readonly owner: ObjectOwner }
    | { readonly from: 'pieces'; readonly pieces: readonly WantedPiece[]; readonly keeping: Keeping }
    | { readonly from: 'inputs'; readonly inputs: (PartitionRead | ShuffleRead)[] };
  keep?: { readonly blocks: BlockSet; memory: boolean; readonly object: boolean };
  /** If it is to be written for a checkpoint, as one block. */
  keeping?: Keeping;
}

export interface ShuffleRead {
  readonly dependency: ShuffleDependency;
  readonly reader: RddNode;
  readonly partition: number;
}

/**
 * Looks down a task's lineage as far as what already exists, and decides where it runs. A partition comes from the
 * first of these that has it: a container's memory, an ephemeral object, a checkpoint, pieces that were kept for one, its
 * own inputs.
 */
export class Placement {
  /** Inputs come before their users. */
  readonly reads: PartitionRead[] = [];
  readonly missing: MissingInput[];
  /** Which output serves each read of a shuffle. */
  readonly shuffles = new Map<ShuffleRead, { readonly shuffle: Shuffle; readonly level: ShuffleLevel }>();
  /** Absent if the task is not optimized. */
  demands: TaskDemands | undefined;
  /** What the task will make. */
  readonly claims: string[] = [];
  slot: number | undefined;
  /** Whether it can run only in `slot`, rather than just leave its blocks there. */
  pinned = false;
  hasEffects: boolean;
  readonly #taskSet: TaskSet;
  readonly #partition: number;
  readonly #owner: object;
  readonly #services: Services;

  constructor(taskSet: TaskSet, partition: number, owner: object, services: Services) {
    this.#taskSet = taskSet;
    this.#partition = partition;
    this.#owner = owner;
    this.#services = services;
    this.missing = taskSet.missing?.() ?? [];
    this.hasEffects = taskSet.hasEffects ?? false;
    this.slot = taskSet.slot?.(partition);
    this.pinned = this.slot !== undefined;
    if (taskSet.claim) this.#claim(taskSet.claim(partition));
    if (taskSet.computes) this.#walk(taskSet.node, partition);
    for (const read of this.reads) this.#placeKeeper(read);
  }

  /** For a backup attempt, which runs wherever there is room. */
  leaveMemoryAlone(): void {
    this.slot = undefined;
    for (const { keep } of this.reads) if (keep) keep.memory = false;
  }

  /** A partition that is to be cached takes its task to its slot. Where that means a queue, it must also have room. */
  #placeKeeper({ keep, node, partition }: PartitionRead): void {
    if (!keep?.memory) return;
    const { directory, backend, pool } = this.#services;
    const { slots } = backend.invoker;
    const slot = this.slot ?? directory.homeOf(keep.blocks, partition, node, slots);
    if (slots < pool.width && keep.blocks.wouldRefuse(partition, slot)) keep.memory = false;
    else this.slot = slot;
  }

  #walk(root: RddNode, partition: number): void {
    const seen = new Map<string, PartitionRead>();
    const shuffleReads: ShuffleRead[] = [];
    const stack = [this.#enter(root, partition)];
    while (stack.length > 0) {
      const { read, inputs, found } = stack[stack.length - 1];
      const input = inputs[found.length];
      if (!input) {
        stack.pop();
        this.reads.push(read);
      } else if ('shuffle' in input) {
        const shuffled = { dependency: input.shuffle, reader: read.node, partition: input.partition };
        found.push(shuffled);
        shuffleReads.push(shuffled);
      } else {
        const key = `${input.node.id}:${input.partition}`;
        if (!seen.has(key)) seen.set(key, stack[stack.push(this.#enter(input.node, input.partition)) - 1].read);
        found.push(seen.get(key) as PartitionRead);
      }
    }
    this.#findShuffles(shuffleReads);
  }

  #findShuffles(shuffleReads: readonly ShuffleRead[]): void {
    const { backend } = this.#services;
    const { asks } = this.#taskSet;
    this.demands = asks && new TaskDemands(this.reads, asks.demand);
    for (const read of shuffleReads) {
      const { reader, dependency } = read;
      const demand = this.demands?.asked(read);
      const reading = asks && demand && { isExact: demand.isExact, foresight: asks.foresight };
      const shuffle = reading ? chooseShuffle(reader, dependency, demand, reading.foresight) : shuffleOf(dependency);
      const level = shuffle.last(backend.root);
      if (level.missing > 0) this.missing.push({ kind: 'shuffle', shuffle, level, reader, reading });
      this.shuffles.set(read, { shuffle, level });
    }
  }

  #enter(
    node: RddNode,
    partition: number,
  ): { read: PartitionRead; inputs: readonly Input[]; found: (PartitionRead | ShuffleRead)[] } {
    const { blocks, checkpoint, keptFor } = stateOf(node);
    const found: (PartitionRead | ShuffleRead)[] = [];
    const read: PartitionRead = { node, partition, source: { from: 'inputs', inputs: found } };
    const part = checkpoint?.parts.get(partition);
    const collector = checkpoint ?? collectorOf(keptFor);
    if (collector && !part) read.keeping = { checkpoint: collector, node, partition, taskPartition: this.#partition };
    if (checkpoint && !part) this.#claim(checkpointClaim(checkpoint, partition));
    if (blocks && this.#findBlock(read, blocks, blocks.blocks.get(partition))) return { read, inputs: [], found };
    if (checkpoint && part) {
      read.source = { from: 'part', part, owner: checkpoint };
      return { read, inputs: [], found };
    }
    if (read.keeping && this.#findPieces(read, read.keeping)) return { read, inputs: [], found };
    if (!node.physical) this.missing.push({ kind: 'physical', node });
    this.hasEffects ||= node.logical.hasEffects === true;
    if (node.physical?.appends) return { read, inputs: [partOfUnion(this.#taskSet, node, partition)], found };
    return { read, inputs: node.physical?.inputs(partition) ?? [], found };
  }

  /** Whether the partition is to be put together from pieces, some of which earlier runs may have made. */
  #findPieces(read: PartitionRead, keeping: Keeping): boolean {
    const pieces = piecesOf(keeping);
    if (!pieces) return false;
    if (!Array.isArray(pieces)) this.missing.push({ kind: 'checkpoint', node: pieces });
    else {
      read.source = { from: 'pieces', pieces, keeping };
      read.keeping = undefined;
      this.hasEffects ||= pieces.some(
        ({ found, work }) => !found && work.steps.some(({ node }) => node.logical.hasEffects),
      );
    }
    return true;
  }

  /** Whether the persisted block serves. If not, the task is to keep what it makes. */
  #findBlock(read: PartitionRead, blocks: BlockSet, block: Block | undefined): boolean {
    const { useMemory, useDisk, replication } = blocks.level;
    const held = block !== undefined && block.holders.length > 0;
    if (held && (this.slot === undefined || block.holders.includes(this.slot))) {
      this.slot ??= block.holders[0];
      this.pinned = true;
      read.source = { from: 'memory', blocks };
      return true;
    }
    if (block?.object) {
      read.source = { from: 'object', block: block.object, owner: blocks };
      if (useMemory && !held && !block.tooLarge) read.keep = { blocks, memory: true, object: false };
      return true;
    }
    if (held) {
      this.missing.push({ kind: 'export', node: read.node, blocks, partition: read.partition });
      return true;
    }
    const willBeCopied = replication > 1 && this.#services.backend.invoker.slots > 1;
    read.keep = { blocks, memory: useMemory, object: useDisk || willBeCopied };
    this.#claim(blocks.keyOf(read.partition));
    return false;
  }

  #claim(key: string): void {
    const released = this.#services.claims.heldByOther(key, this.#owner);
    if (released) this.missing.push({ kind: 'wait', released });
    else this.claims.push(key);
  }
}

const checkpointClaim = (checkpoint: Checkpoint, partition: number): string =>
  `checkpoint ${checkpoint.id}:${partition}`;
