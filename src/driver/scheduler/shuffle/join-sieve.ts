import { type Asset, assetOf } from '../../../protocol/asset.js';
import { buildSieve, wordsOf } from '../../../protocol/key-sieve.js';

/** The keys of a side are gathered only up to this many, in all and from one task. */
const MAX_KEYS = 2 ** 21;
const MAX_KEYS_A_TASK = 2 ** 19;

/** The keys of a join's small side, which its map tasks gather so that the other side's can drop what has no match. */
export class JoinSieve {
  /** The most keys that one task is to give. */
  readonly quota: number;
  readonly #tasks: number;
  #hashes: Map<number, Int32Array> | undefined = new Map();
  #asset: Asset | undefined;

  constructor(tasks: number) {
    this.#tasks = tasks;
    this.quota = Math.min(MAX_KEYS_A_TASK, Math.floor(MAX_KEYS / Math.max(1, tasks)));
  }

  get isGathering(): boolean {
    return this.#hashes !== undefined && this.#hashes.size < this.#tasks;
  }

  /** A task that had more keys than its quota gives none, and then nothing can be dropped. */
  record(task: number, hashes: Uint8Array | undefined): void {
    if (!this.isGathering) return;
    if (hashes) this.#hashes?.set(task, wordsOf(hashes));
    else this.#hashes = undefined;
  }

  /** The first call decides, so a map task that runs again drops the same rows. */
  settle(): Asset | undefined {
    if (this.#hashes && !this.isGathering)
      this.#asset = assetOf(new Uint8Array(buildSieve([...this.#hashes.values()]).buffer));
    this.#hashes = undefined;
    return this.#asset;
  }
}
