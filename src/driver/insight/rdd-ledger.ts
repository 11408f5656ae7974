import type { Skipped } from '../../protocol/files.js';
import type { BlockEvent, RddInfo, TaskEndEvent } from './events.js';
import { BlockRecord, type JoinSide, RddRecord } from './rdd-record.js';

const KEPT_RDDS = 5000;
const KEPT_NOTABLE = 200;
/** A join should broadcast its small side if that is within these. */
const MAX_SMALL_SIDE_BYTES = 10 * 2 ** 20;
const MIN_LARGE_SIDE_BYTES = 256 * 1024;
const MIN_SIDES_RATIO = 20;
/** A source's path should name fewer folders if a filter skips this much of it. */
const MIN_SKIPPED_FILES = 100;
const MIN_SKIPPED_SHARE = 0.8;

/** Follows how often each RDD is computed, found in a cache and stored. It forgets the oldest. */
export class RddLedger {
  /** Those that were persisted or computed again: all that advice and the storage table are about. */
  readonly notable = new Set<RddRecord>();
  readonly #records = new Map<number, RddRecord>();
  readonly #changed = new Set<RddRecord>();

  describe(lineage: readonly RddInfo[]): void {
    for (const info of lineage) {
      const record = this.#record(info.id);
      record.info = info;
      if (record.storage && info.storageLevel !== 'NONE') record.storage.level = info.storageLevel;
    }
  }

  block(block: BlockEvent): RddRecord {
    const record = this.#record(block.rddId);
    record.storage ??= new BlockRecord(record.info?.storageLevel);
    record.storage.update(block);
    this.#note(record);
    return record;
  }

  /** Counts a finished task. Repeats made to recover from a fault are not held against the program. */
  task(task: TaskEndEvent, recovering: boolean): void {
    for (const { rddId } of task.cacheHits) this.#record(rddId).hits++;
    for (const { rddId } of task.cacheMisses) this.#record(rddId).misses++;
    let repeated: RddRecord[] | undefined;
    for (const { rddId, partition } of task.computed) {
      const record = this.#record(rddId);
      if (record.computed.add(partition)) {
        record.firstMs += task.durationMs;
      } else {
        repeated ??= [];
        repeated.push(record);
      }
    }
    if (repeated) this.#chargeRepeats(repeated, task, recovering);
  }

  queued(rddId: number, ms: number, limits: { slots: number; parallelism: number }): void {
    const record = this.#record(rddId);
    record.queued = { ...limits, ms: ms + (record.queued?.ms ?? 0) };
    this.#note(record);
  }

  joinSide(rddId: number, side: 'left' | 'right', shuffled: JoinSide): void {
    const record = this.#record(rddId);
    record.joinSides = { ...record.joinSides, [side]: shuffled };
    const { left, right } = record.joinSides;
    if (!left || !right) return;
    const [small, large] = left.bytes < right.bytes ? [left, right] : [right, left];
    const isWorthIt = large.bytes >= Math.max(MIN_LARGE_SIDE_BYTES, MIN_SIDES_RATIO * small.bytes);
    if (!isWorthIt || small.isSieved || small.bytes > MAX_SMALL_SIDE_BYTES) return;
    const ms = this.#record(large.rddId).firstMs;
    record.lopsided = {
      small: small === left ? 'left' : 'right',
      smallBytes: small.bytes,
      largeBytes: large.bytes,
      ms,
    };
    this.#note(record);
  }

  /** Call it once the tasks have been through every file. */
  scanned(rddId: number, { files, skippedFiles }: Skipped): void {
    if (skippedFiles < Math.max(MIN_SKIPPED_FILES, MIN_SKIPPED_SHARE * files)) return;
    const record = this.#record(rddId);
    record.overlisted = { files, skippedFiles };
    this.#note(record);
  }

  /** The notable records that changed since the last call. */
  takeChanged(): RddRecord[] {
    const changed = [...this.#changed];
    this.#changed.clear();
    return changed;
  }

  /** An RDD that still holds blocks is never forgotten: the scheduler knows it too. */
  trim(): void {
    for (const record of this.notable) {
      if (this.notable.size <= KEPT_NOTABLE) break;
      if (!record.storage?.now.partitions) this.notable.delete(record);
    }
    if (this.#records.size <= 2 * KEPT_RDDS) return;
    for (const [id, record] of this.#records) {
      if (this.#records.size <= KEPT_RDDS) break;
      if (!this.notable.has(record)) this.#records.delete(id);
    }
  }

  /** Of a repeated chain only the last RDD that the program holds is charged, since caching it spares its ancestors too. */
  #chargeRepeats(repeated: readonly RddRecord[], task: TaskEndEvent, recovering: boolean): void {
    const ancestors = new Set<number>();
    // Children come after their parents.
    for (const { id, info } of repeated.toReversed()) {
      if (info?.internal && !ancestors.has(id)) continue;
      // An RDD that was not described is taken to follow the one made before it.
      if (!info) ancestors.add(id - 1);
      else for (const parent of info.parents) ancestors.add(parent.id);
    }
    const last = repeated.filter(({ id, info }) => !ancestors.has(id) && !info?.internal);
    for (const record of last) {
      const persisted = task.cacheMisses.some(({ rddId }) => rddId === record.id);
      if (recovering && !persisted) continue;
      const waste = persisted ? record.persisted : record.unpersisted;
      waste.repeats++;
      // Operators are fused, so an RDD has no time of its own: the quickest task that held it is an upper bound.
      waste.ms += Math.min(task.durationMs / last.length, record.firstMs / record.computed.size);
      this.#note(record);
    }
  }

  #note(record: RddRecord): void {
    this.notable.add(record);
    this.#changed.add(record);
  }

  #record(id: number): RddRecord {
    let record = this.#records.get(id);
    if (!record) {
      record = new RddRecord(id);
      this.#records.set(id, record);
    }
    return record;
  }
}
