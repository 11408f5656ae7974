import type { Batch } from '../../storage/codec/batch.js';
import type { Resident } from '../memory-pool.js';

/** Decoded columns, or encoded frames. */
export type BlockContent = readonly (Batch | Buffer)[];

interface Entry {
  readonly contextId: string;
  /** Shared by the blocks of one RDD. */
  readonly group: string;
  readonly key: string;
  readonly content: BlockContent;
  readonly bytes: number;
}

/** A container's cached partitions, least recently used first. */
export class BlockCache {
  readonly entries = new Map<string, Entry>();
  bytes = 0;

  remove(id: string): void {
    this.bytes -= this.entries.get(id)?.bytes ?? 0;
    this.entries.delete(id);
  }

  release(contextId: string, groups: readonly string[] | 'all'): void {
    for (const [id, entry] of this.entries) {
      if (entry.contextId === contextId && (groups === 'all' || groups.includes(entry.group))) this.remove(id);
    }
  }
}

/** One task's use of the cache. Blocks that it reads or makes cannot be evicted while it runs. */
export class CacheSession implements Resident {
  /** Keys of its own context's blocks that it evicted. */
  readonly evicted: string[] = [];
  readonly #pinned = new Set<Entry>();
  #reserved = 0;
  readonly #cache: BlockCache;
  readonly #contextId: string;
  readonly #budget: number;

  constructor(cache: BlockCache, contextId: string, budget: number) {
    this.#cache = cache;
    this.#contextId = contextId;
    this.#budget = budget;
  }

  get bytes(): number {
    return this.#cache.bytes + this.#reserved;
  }

  get(key: string): BlockContent | undefined {
    const id = this.#idOf(key);
    const entry = this.#cache.entries.get(id);
    if (!entry) return undefined;
    this.#cache.entries.delete(id);
    this.#cache.entries.set(id, entry);
    this.#pinned.add(entry);
    return entry.content;
  }

  /** Drops what an attempt that the driver never heard from left under this key. */
  discard(key: string): void {
    this.#cache.remove(this.#idOf(key));
  }

  /**
   * Makes room for more of a block, if it can, within the cache's budget and what the task's pool has free. Blocks of
   * the same RDD never go: a repeated scan would evict each one just before needing it.
   */
  reserve(group: string, bytes: number, freeBytes = Number.POSITIVE_INFINITY): boolean {
    const excess = Math.max(this.bytes + bytes - this.#budget, bytes - freeBytes);
    const victims = this.#victims(excess, group);
    if (victims.reduce((left, [, entry]) => left - entry.bytes, excess) > 0) return false;
    this.#remove(victims);
    this.#reserved += bytes;
    return true;
  }

  evict(bytes: number): void {
    this.#remove(this.#victims(bytes));
  }

  /** Other contexts' blocks go first, since their driver may be gone. */
  #victims(bytes: number, sparedGroup?: string): [string, Entry][] {
    const victims: [string, Entry][] = [];
    let excess = bytes;
    for (const own of [false, true]) {
      for (const [id, entry] of this.#cache.entries) {
        if (excess <= 0) break;
        if ((entry.contextId === this.#contextId) !== own || this.#pinned.has(entry)) continue;
        if (own && entry.group === sparedGroup) continue;
        victims.push([id, entry]);
        excess -= entry.bytes;
      }
    }
    return victims;
  }

  #remove(victims: readonly [string, Entry][]): void {
    for (const [id, entry] of victims) {
      this.#cache.remove(id);
      if (entry.contextId === this.#contextId) this.evicted.push(entry.key);
    }
  }

  unreserve(bytes: number): void {
    this.#reserved -= bytes;
  }

  /** Turns reserved room into a block. */
  put(group: string, key: string, content: BlockContent, bytes: number): void {
    const entry = { contextId: this.#contextId, group, key, content, bytes };
    this.unreserve(bytes);
    this.#cache.entries.set(this.#idOf(key), entry);
    this.#cache.bytes += bytes;
    this.#pinned.add(entry);
  }

  #idOf(key: string): string {
    return `${this.#contextId}/${key}`;
  }
}
