import type { StoredBlock } from '../../../protocol/plan.js';
import type { BlockEvent, Emit } from '../../insight/events.js';
import type { ObjectOwner } from '../../plan/object-owner.js';
import type { StorageLevel } from '../../plan/storage-level.js';

/** Where one persisted partition is thought to be. */
export interface Block {
  /** Slots whose container holds it. */
  holders: number[];
  memoryBytes: number;
  /** For a memory-only level, a copy on its way to another container. */
  object?: StoredBlock;
  /** Whether a container has turned it away. */
  tooLarge?: boolean;
}

/** One refusal may be for a partition that is larger than the rest. After this many in a row, the slot is full. */
const MAX_REFUSALS = 2;

/** The blocks of one RDD, from one `persist()` to its `unpersist()`. */
export class BlockSet implements ObjectOwner {
  readonly folder: string;
  readonly blocks = new Map<number, Block>();
  /** Slots that were ever asked to hold one, whether or not they answered. */
  readonly slots = new Set<number>();
  /** For an RDD too small to fill the slots: the slot of each partition, once chosen. */
  readonly homes = new Map<number, number>();
  /** Once set, nothing more is recorded: a late task's blocks are thrown away. */
  retired = false;
  /** By slot: how many blocks it has turned away since it last took one. */
  readonly #refusals = new Map<number, number>();
  readonly #refused = new Set<number>();
  readonly #emit: Emit;

  constructor(
    readonly group: string,
    readonly rddId: number,
    readonly level: StorageLevel,
    contextRoot: string,
    emit: Emit,
  ) {
    this.#emit = emit;
    this.folder = `${contextRoot}/blocks/${group}`;
  }

  keyOf(partition: number): string {
    return `${this.group}:${partition}`;
  }

  /** `memory` is absent if none was asked for; its `bytes` is absent if the block did not fit. */
  record(
    partition: number,
    object: StoredBlock | undefined,
    memory?: { slot: number; bytes: number | undefined },
  ): void {
    const block = this.blocks.get(partition) ?? { holders: [], memoryBytes: 0 };
    this.blocks.set(partition, block);
    block.object = object ?? block.object;
    if (memory) {
      block.tooLarge = memory.bytes === undefined;
      this.#refusals.set(memory.slot, block.tooLarge ? (this.#refusals.get(memory.slot) ?? 0) + 1 : 0);
      if (block.tooLarge) this.#refused.add(partition);
    }
    if (memory?.bytes !== undefined) {
      block.memoryBytes = memory.bytes;
      if (!block.holders.includes(memory.slot)) block.holders.push(memory.slot);
    }
    this.#announce(partition, memory && block.tooLarge ? 'did-not-fit' : 'stored');
  }

  /** Whether the slot would turn the partition away, which then counts as one that did not fit. */
  wouldRefuse(partition: number, slot: number): boolean {
    if (this.#refused.has(partition)) return true;
    if ((this.#refusals.get(slot) ?? 0) < MAX_REFUSALS) return false;
    this.#refused.add(partition);
    if (!this.level.useDisk) this.#announce(partition, 'did-not-fit');
    return true;
  }

  /** For when room has been freed. */
  forgetRefusals(): void {
    this.#refusals.clear();
    this.#refused.clear();
  }

  forgetCopy(partition: number, slot: number, cause: 'evicted' | 'lost'): void {
    const block = this.blocks.get(partition);
    if (!block?.holders.includes(slot)) return;
    block.holders = block.holders.filter((holder) => holder !== slot);
    this.#announce(partition, cause);
  }

  uris(): string[] {
    return [...this.blocks.values()].flatMap(({ object }) => (object ? [object.uri] : []));
  }

  forget(uris: ReadonlySet<string>): void {
    for (const [partition, block] of this.blocks) {
      if (!block.object || !uris.has(block.object.uri)) continue;
      block.object = undefined;
      this.#announce(partition, 'lost');
    }
  }

  retire(): void {
    this.retired = true;
    const partitions = [...this.blocks.keys()];
    this.blocks.clear();
    for (const partition of partitions) this.#announce(partition, 'released');
  }

  totals(): { partitions: number; memoryBytes: number; diskBytes: number } {
    const totals = { partitions: 0, memoryBytes: 0, diskBytes: 0 };
    for (const { holders, memoryBytes, object } of this.blocks.values()) {
      const onDisk = this.level.useDisk ? object : undefined;
      if (holders.length > 0 || onDisk) totals.partitions++;
      totals.memoryBytes += holders.length * memoryBytes;
      totals.diskBytes += onDisk?.bytes ?? 0;
    }
    return totals;
  }

  #announce(partition: number, cause: BlockEvent['cause']): void {
    const block = this.blocks.get(partition);
    const memoryCopies = block?.holders.length ?? 0;
    const memoryBytes = block && memoryCopies > 0 ? block.memoryBytes : 0;
    const diskBytes = (this.level.useDisk && block?.object?.bytes) || 0;
    this.#emit('block', {
      time: Date.now(),
      rddId: this.rddId,
      partition,
      cause,
      memoryCopies,
      memoryBytes,
      diskBytes,
    });
  }
}
