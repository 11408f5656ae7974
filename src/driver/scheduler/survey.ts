import type { StoredBlock } from '../../protocol/plan.js';
import type { Input, RddNode } from '../lineage/rdd-node.js';
import type { Block, BlockSet } from '../persistence/block-set.js';
import type { Checkpoint } from '../persistence/checkpoint.js';
import type { Shuffle, ShuffleLevel } from '../shuffle/shuffle.js';
import type { Holding } from './holding.js';
import type { Services } from './services.js';
import type { Need, Work } from './work.js';

/** How a task gets one partition of one RDD, and what it keeps of it. */
export interface Visit {
  readonly node: RddNode;
  readonly partition: number;
  source:
    | { readonly from: 'memory'; readonly blocks: BlockSet }
    | { readonly from: 'object'; readonly block: StoredBlock; readonly holding: Holding }
    | { readonly from: 'inputs'; readonly inputs: (Visit | ShuffleRead)[] };
  keep?: { readonly blocks: BlockSet; memory: boolean; readonly object: boolean };
  checkpoint?: Checkpoint;
}

export interface ShuffleRead {
  readonly shuffle: Shuffle;
  readonly level: ShuffleLevel;
  readonly partition: number;
}

/**
 * Looks down a task's lineage as far as what already exists, and decides where it runs. A partition comes from the
 * first of these that has it: a container's memory, an ephemeral object, a checkpoint, its own inputs.
 */
export class Survey {
  /** Inputs come before their users. */
  readonly visits: Visit[] = [];
  readonly needs: Need[];
  /** What the task will make. */
  readonly claims: string[] = [];
  slot: number | undefined;
  /** Whether it can run only in `slot`, rather than just leave its blocks there. */
  pinned = false;
  hasEffects: boolean;

  constructor(
    work: Work,
    partition: number,
    private readonly owner: object,
    private readonly services: Services,
  ) {
    this.needs = work.needs?.() ?? [];
    this.hasEffects = work.hasEffects ?? false;
    this.slot = work.slot?.(partition);
    this.pinned = this.slot !== undefined;
    if (work.claim) this.#claim(work.claim(partition));
    if (work.computes) this.#walk(work.node, partition);
    // Equal partitions of different RDDs meet in one container, and each container gets an equal number.
    const keeper = this.visits.find(({ keep }) => keep?.memory);
    if (keeper) this.slot ??= keeper.partition % services.backend.invoker.slots;
  }

  /** For a backup attempt, which runs wherever there is room. */
  leaveMemoryAlone(): void {
    this.slot = undefined;
    for (const { keep } of this.visits) if (keep) keep.memory = false;
  }

  #walk(root: RddNode, partition: number): void {
    const seen = new Map<string, Visit>();
    const stack = [this.#enter(root, partition)];
    while (stack.length > 0) {
      const { visit, inputs, found } = stack[stack.length - 1];
      const input = inputs[found.length];
      if (!input) {
        stack.pop();
        this.visits.push(visit);
      } else if ('shuffle' in input) {
        const level = input.shuffle.last(this.services.backend.root);
        if (level.missing > 0) this.needs.push({ kind: 'shuffle', shuffle: input.shuffle, level, reader: visit.node });
        found.push({ shuffle: input.shuffle, level, partition: input.partition });
      } else {
        const key = `${input.node.id}:${input.partition}`;
        if (!seen.has(key)) seen.set(key, stack[stack.push(this.#enter(input.node, input.partition)) - 1].visit);
        found.push(seen.get(key) as Visit);
      }
    }
  }

  #enter(node: RddNode, partition: number): { visit: Visit; inputs: readonly Input[]; found: (Visit | ShuffleRead)[] } {
    const { blocks, checkpoint } = node;
    const found: (Visit | ShuffleRead)[] = [];
    const visit: Visit = { node, partition, source: { from: 'inputs', inputs: found } };
    const part = checkpoint?.parts.get(partition);
    if (checkpoint && !part) {
      visit.checkpoint = checkpoint;
      this.#claim(checkpointClaim(checkpoint, partition));
    }
    if (blocks && this.#findBlock(visit, blocks, blocks.blocks.get(partition))) return { visit, inputs: [], found };
    if (checkpoint && part) {
      visit.source = { from: 'object', block: part, holding: checkpoint };
      return { visit, inputs: [], found };
    }
    if (!node.recipe) this.needs.push({ kind: 'recipe', node });
    this.hasEffects ||= node.definition.hasEffects === true;
    return { visit, inputs: node.recipe?.inputs(partition) ?? [], found };
  }

  /** Whether the persisted block serves. If not, the task is to keep what it makes. */
  #findBlock(visit: Visit, blocks: BlockSet, block: Block | undefined): boolean {
    const { useMemory, useDisk, replication } = blocks.level;
    const held = block !== undefined && block.holders.length > 0;
    if (held && (this.slot === undefined || block.holders.includes(this.slot))) {
      this.slot ??= block.holders[0];
      this.pinned = true;
      visit.source = { from: 'memory', blocks };
      return true;
    }
    if (block?.object) {
      visit.source = { from: 'object', block: block.object, holding: blocks };
      if (useMemory && !held && !block.tooLarge) visit.keep = { blocks, memory: true, object: false };
      return true;
    }
    if (held) {
      this.needs.push({ kind: 'export', node: visit.node, blocks, partition: visit.partition });
      return true;
    }
    const willBeCopied = replication > 1 && this.services.backend.invoker.slots > 1;
    visit.keep = { blocks, memory: useMemory, object: useDisk || willBeCopied };
    this.#claim(blocks.keyOf(visit.partition));
    return false;
  }

  #claim(key: string): void {
    const released = this.services.claims.heldByOther(key, this.owner);
    if (released) this.needs.push({ kind: 'wait', released });
    else this.claims.push(key);
  }
}

const checkpointClaim = (checkpoint: Checkpoint, partition: number): string =>
  `checkpoint ${checkpoint.id}:${partition}`;
