import type { TaskEndEvent } from './events.js';

/** How one stage's tasks shared the slots that their cached partitions tied them to. */
export class SlotLoad {
  /** The persisted RDD that tied them. */
  rddId: number | undefined;
  #tasks = 0;
  #totalMs = 0;
  #longestMs = 0;
  readonly #msBySlot = new Map<number, number>();

  add({ slot, startTime, time, cacheHits, cacheMisses }: TaskEndEvent): void {
    const block = cacheHits.at(-1) ?? cacheMisses.at(-1);
    if (slot === undefined || !block) return;
    const ms = time - startTime;
    this.rddId = block.rddId;
    this.#tasks++;
    this.#totalMs += ms;
    this.#longestMs = Math.max(this.#longestMs, ms);
    this.#msBySlot.set(slot, (this.#msBySlot.get(slot) ?? 0) + ms);
  }

  /** How much sooner these tasks could have ended, had `width` of them run at once. */
  lostMs(width: number): number {
    if (this.#tasks <= this.#msBySlot.size) return 0;
    const busiestMs = Math.max(...this.#msBySlot.values());
    return Math.max(0, busiestMs - Math.max(this.#longestMs, this.#totalMs / width));
  }
}
