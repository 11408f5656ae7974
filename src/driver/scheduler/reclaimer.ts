import type { CensusTaker } from '../closure/census-taker.js';
import { collectGarbage } from './driver-heap.js';

/** Less than this is not worth a collection. */
const MIN_STORED_BYTES = 32 * 2 ** 20;
/** Collections take no more than this share of the driver's time. */
const MAX_SHARE_OF_TIME = 0.05;
/** A guess, which asks for a collection after 64 of them. */
const BYTES_PER_BIRTH = MIN_STORED_BYTES / 64;
const IDLE_MS = 5000;

/**
 * What an RDD has stored is freed once the garbage collector finds the RDD unreachable. But a handle is a few bytes that
 * may stand for gigabytes, and the collector cannot know. So, as Spark does, the driver asks for collections: between
 * jobs, when enough has been stored since the last one.
 */
export class Reclaimer {
  #storedBytes = 0;
  #birthsSeen = 0;
  #notBefore = 0;
  #idleTimer: NodeJS.Timeout | undefined;

  noteStored(bytes: number): void {
    this.#storedBytes += bytes;
  }

  /** Each entry of the census goes with every task until it is found dead, and holds memory in containers. */
  jobStarting({ births }: CensusTaker): void {
    this.noteStored((births - this.#birthsSeen) * BYTES_PER_BIRTH);
    this.#birthsSeen = births;
    if (this.#storedBytes >= MIN_STORED_BYTES && performance.now() >= this.#notBefore) this.collect();
  }

  /** There may be no next job. */
  jobEnded(): void {
    if (this.#storedBytes < MIN_STORED_BYTES) return;
    this.close();
    const delayMs = Math.max(IDLE_MS, this.#notBefore - performance.now());
    this.#idleTimer = setTimeout(() => this.collect(), delayMs).unref();
  }

  /** At once, whatever it costs, if anything was stored since the last time. */
  collect(): void {
    this.close();
    if (this.#storedBytes === 0) return;
    const start = performance.now();
    collectGarbage();
    this.#notBefore = start + (performance.now() - start) / MAX_SHARE_OF_TIME;
    this.#storedBytes = 0;
  }

  close(): void {
    clearTimeout(this.#idleTimer);
  }
}
