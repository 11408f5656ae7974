const MB = 1024 * 1024;

/** What a container keeps from task to task, and can make again. */
export interface Resident {
  readonly bytes: number;
  /** Drops about this much, as far as the task at hand does not use it. */
  evict(bytes: number): void;
}

/** One holder's part of the pool. */
export interface Account {
  /** Says how much it holds now. Others may be made to give way. */
  hold(bytes: number): void;
}

/**
 * The one account of a task's memory. When it is overdrawn, buffers and spools go to disk, and then residents are
 * evicted. A table is never made to spill early, because that would make the order of its rows depend on what else the
 * task does and on what the container has cached. Instead, operators ask `isCrowded` before they nest another table.
 */
export class MemoryPool {
  /** What one table or sort holds before it spills. */
  readonly tableBytes: number;
  /** For encoded bytes on their way in or out. */
  readonly bufferBytes: number;
  #inTables = 0;
  #inBuffers = 0;
  /** The bytes of each buffer that holds any, by the function that spills it. */
  readonly #buffers = new Map<() => void, number>();
  /** The rest of the container is for the user's own values, for garbage and for Node. */
  readonly #limit: number;
  /** A cache that was given more than the pool has may use it, while no table needs the room. */
  readonly #limitWithoutTables: number;
  readonly #residents: readonly Resident[];

  /** Residents are evicted in their order. */
  constructor({ memoryMb, cacheMb }: { memoryMb: number; cacheMb: number }, residents: readonly Resident[]) {
    this.tableBytes = Math.min(memoryMb * (memoryMb > 512 ? 0.15 : 0.1), 768) * MB;
    this.bufferBytes = Math.min(memoryMb * 0.04, 96) * MB;
    this.#limit = memoryMb * (memoryMb > 512 ? 0.7 : 0.6) * MB;
    this.#limitWithoutTables = Math.max(this.#limit, cacheMb * MB + this.bufferBytes);
    this.#residents = residents;
  }

  get freeBytes(): number {
    const limit = this.#inTables > this.tableBytes / 8 ? this.#limit : this.#limitWithoutTables;
    return this.#residents.reduce((free, { bytes }) => free - bytes, limit - this.#inTables - this.#inBuffers);
  }

  /** Whether more tables must not be kept waiting: there has to be room for one that empties into another. */
  get isCrowded(): boolean {
    return this.#inTables > Math.max(this.tableBytes / 8, Math.min(this.tableBytes / 2, this.freeBytes / 4));
  }

  /** What spools and buffers may still take together. */
  get freeBufferBytes(): number {
    return this.tableBytes + this.bufferBytes - this.#inBuffers;
  }

  forTable(): Account {
    let held = 0;
    return {
      hold: (bytes) => {
        const growth = bytes - held;
        held = bytes;
        this.#inTables += growth;
        if (growth > 0) this.#balance();
      },
    };
  }

  /** For what can go to disk at any time, and come back the same. `spill` must bring the account to nothing. */
  forBuffer(spill: () => void): Account {
    return {
      hold: (bytes) => {
        const growth = bytes - (this.#buffers.get(spill) ?? 0);
        if (bytes > 0) this.#buffers.set(spill, bytes);
        else this.#buffers.delete(spill);
        this.#inBuffers += growth;
        if (growth > 0) this.#balance();
      },
    };
  }

  #balance(): void {
    // A little is always left to buffers, or each small frame would be a write of its own.
    while (this.freeBufferBytes < 0 || (this.#inBuffers > this.bufferBytes / 4 && this.freeBytes < 0)) {
      const [spillLargest] = [...this.#buffers].reduce((a, b) => (b[1] > a[1] ? b : a));
      spillLargest();
    }
    for (const resident of this.#residents) if (this.freeBytes < 0) resident.evict(-this.freeBytes);
  }
}
