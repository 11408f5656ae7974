import type { TaskReply } from '../../../protocol/task.js';
import type { Emit } from '../../insight/events.js';
import type { OutputPartitioning } from '../../plan/rdd-node.js';
import type { StorageLevel } from '../../plan/storage-level.js';
import type { Cleaner } from '../cleaner.js';
import { BlockSet } from './block-set.js';

/** Which container holds which blocks. All of it is a hint: a task that finds otherwise says so. */
export class BlockDirectory {
  readonly #sets = new Map<string, BlockSet>();
  readonly #containers = new Map<number, string>();
  /** By slot: groups that its next request tells it to drop. */
  readonly #releases = new Map<number, string[]>();
  /** By slot: how many partitions of small RDDs have it as their home. */
  readonly #lodgers = new Map<number, number>();
  #nextGroup = 0;
  readonly #contextRoot: string;
  readonly #cleaner: Cleaner;
  readonly #emit: Emit;

  constructor(contextRoot: string, cleaner: Cleaner, emit: Emit) {
    this.#contextRoot = contextRoot;
    this.#cleaner = cleaner;
    this.#emit = emit;
  }

  open(rddId: number, level: StorageLevel): BlockSet {
    const set = new BlockSet(`${rddId}-${this.#nextGroup++}`, rddId, level, this.#contextRoot, this.#emit);
    this.#sets.set(set.group, set);
    return set;
  }

  /**
   * Where a partition is cached. Equal partitions of different RDDs meet in one container, which balances large RDDs and
   * serves joins. Small RDDs would then all crowd the first slots, so theirs go to the emptiest.
   */
  homeOf(set: BlockSet, partition: number, { partitions, partitioner }: OutputPartitioning, slots: number): number {
    if (partitions >= slots || (partitioner && partitions > 1)) return partition % slots;
    let home = set.homes.get(partition);
    if (home !== undefined) return home;
    const lodgersAt = (slot: number): number => this.#lodgers.get(slot) ?? 0;
    const taken = new Set(set.homes.values());
    for (let slot = 0; slot < slots; slot++) {
      if (!taken.has(slot) && (home === undefined || lodgersAt(slot) < lodgersAt(home))) home = slot;
    }
    home ??= 0;
    set.homes.set(partition, home);
    this.#lodgers.set(home, lodgersAt(home) + 1);
    return home;
  }

  /** Resolves once its objects are deleted. Containers hear of it with their next request. */
  retire(set: BlockSet): Promise<void> {
    const uris = set.uris();
    set.retire();
    this.#sets.delete(set.group);
    if (set.slots.size > 0) for (const other of this.#sets.values()) other.forgetRefusals();
    for (const home of set.homes.values()) this.#lodgers.set(home, (this.#lodgers.get(home) ?? 1) - 1);
    for (const slot of set.slots) this.releaseLater(slot, [set.group]);
    return this.#cleaner.delete(uris);
  }

  releaseLater(slot: number, groups: readonly string[]): void {
    this.#releases.set(slot, [...(this.#releases.get(slot) ?? []), ...groups]);
  }

  hasReleases(slot: number): boolean {
    return this.#releases.has(slot);
  }

  takeReleases(slot: number): string[] | undefined {
    const groups = this.#releases.get(slot);
    this.#releases.delete(slot);
    return groups;
  }

  /** Slots that hold, or may hold, any of this context's blocks. */
  slotsInUse(): Set<number> {
    return new Set([...this.#releases.keys(), ...[...this.#sets.values()].flatMap((set) => [...set.slots])]);
  }

  noteReply(slot: number, { containerId, evicted, outcome }: TaskReply): void {
    if (this.#containers.get(slot) !== containerId) this.forgetContainer(slot);
    this.#containers.set(slot, containerId);
    for (const key of evicted) this.#forgetCopy(key, slot, 'evicted');
    if (outcome.status === 'lost') for (const key of outcome.blocks) this.#forgetCopy(key, slot, 'lost');
  }

  forgetContainer(slot: number): void {
    if (!this.#containers.delete(slot)) return;
    for (const set of this.#sets.values())
      for (const partition of set.blocks.keys()) set.forgetCopy(partition, slot, 'lost');
  }

  #forgetCopy(key: string, slot: number, cause: 'evicted' | 'lost'): void {
    const [group, partition] = key.split(':');
    this.#sets.get(group)?.forgetCopy(Number(partition), slot, cause);
  }
}
