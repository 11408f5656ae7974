import type { Skipped } from '../../protocol/files.js';
import type { BlockEvent, RddInfo } from './events.js';

/** A set of partition numbers, at one bit each. */
class PartitionSet {
  size = 0;
  readonly #words: number[] = [];

  /** Says whether it was new. */
  add(partition: number): boolean {
    const index = partition >> 4;
    const bit = 1 << (partition & 15);
    while (this.#words.length <= index) this.#words.push(0);
    if (this.#words[index] & bit) return false;
    this.#words[index] |= bit;
    this.size++;
    return true;
  }
}

export interface Holdings {
  partitions: number;
  memoryBytes: number;
  diskBytes: number;
}

/** What became of a persisted RDD's blocks. */
export class BlockRecord {
  readonly now: Holdings = { partitions: 0, memoryBytes: 0, diskBytes: 0 };
  readonly peak: Holdings = { ...this.now };
  /** Partitions that were kept nowhere for want of room. */
  readonly rejected = new PartitionSet();
  readonly evicted = new PartitionSet();
  released = false;
  readonly #blocks = new Map<number, BlockEvent>();

  /** The level outlives `unpersist()` here. */
  constructor(public level: string | undefined) {}

  update(block: BlockEvent): void {
    const { partition, cause } = block;
    const before = this.#blocks.get(partition);
    if (before) this.#count(before, -1);
    if (block.memoryCopies > 0 || block.diskBytes > 0) {
      this.#blocks.set(partition, block);
      this.#count(block, 1);
    } else {
      this.#blocks.delete(partition);
      if (cause === 'did-not-fit') this.rejected.add(partition);
      if (cause === 'evicted') this.evicted.add(partition);
    }
    this.released = cause === 'released' && this.#blocks.size === 0;
  }

  #count(block: BlockEvent, sign: 1 | -1): void {
    const { now, peak } = this;
    now.partitions += sign;
    now.memoryBytes += sign * block.memoryCopies * block.memoryBytes;
    now.diskBytes += sign * block.diskBytes;
    peak.partitions = Math.max(peak.partitions, now.partitions);
    peak.memoryBytes = Math.max(peak.memoryBytes, now.memoryBytes);
    peak.diskBytes = Math.max(peak.diskBytes, now.diskBytes);
  }
}

export interface JoinSide {
  readonly rddId: number;
  readonly bytes: number;
  /** Rows that could not match were dropped first, so it is larger than it looks. */
  readonly isSieved: boolean;
}

/** How one RDD has been used, over all jobs. */
export class RddRecord {
  info?: RddInfo;
  storage?: BlockRecord;
  readonly computed = new PartitionSet();
  /** Time of the tasks that computed a partition for the first time. */
  firstMs = 0;
  hits = 0;
  misses = 0;
  /** Partitions computed again while it was not persisted, and while it was. */
  readonly unpersisted = { repeats: 0, ms: 0 };
  readonly persisted = { repeats: 0, ms: 0 };
  /** The time by which its stages were longer for having fewer slots than tasks that could run at once. */
  queued?: { readonly ms: number; readonly slots: number; readonly parallelism: number };
  /** Of a join: what each side shuffled. */
  joinSides?: Partial<Record<'left' | 'right', JoinSide>>;
  /** Of a join one of whose sides is small enough to broadcast. `ms` is the time of the other's map tasks. */
  lopsided?: {
    readonly small: 'left' | 'right';
    readonly smallBytes: number;
    readonly largeBytes: number;
    readonly ms: number;
  };
  /** Of a source most of whose files a filter skipped. */
  overlisted?: Pick<Skipped, 'files' | 'skippedFiles'>;
  /** The kinds of advice already sent as events. */
  announced?: Set<string>;

  constructor(readonly id: number) {}
}
