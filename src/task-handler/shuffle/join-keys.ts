import { mayHold } from '../../protocol/key-sieve.js';
import { hashKey } from '../../values/key-hash.js';
import type { Fragment } from '../pipeline/fragment.js';

/** Notes the hashes of the keys on the small side of a join. */
export class KeyGatherer {
  #hashes = new Int32Array(256);
  #count = 0;
  readonly #quota: number;

  constructor(quota: number) {
    this.#quota = quota;
  }

  readonly fragment: Fragment = {
    id: 'gather keys',
    constants: { gatherer: this },
    write: (loop, { gatherer }) => loop.line(`${gatherer}.add(${loop.pair()[0]});`),
  };

  add(key: unknown): void {
    if (this.#count > this.#quota) return;
    const hash = hashKey(key);
    if (this.#count > 0 && this.#hashes[this.#count - 1] === hash) return;
    if (this.#count === this.#hashes.length) {
      const more = new Int32Array(2 * this.#count);
      more.set(this.#hashes);
      this.#hashes = more;
    }
    this.#hashes[this.#count++] = hash;
  }

  /** Nothing if there were more than the quota. */
  bytes(): Uint8Array | undefined {
    return this.#count > this.#quota ? undefined : new Uint8Array(this.#hashes.buffer, 0, 4 * this.#count);
  }
}

const TRIAL_ROWS = 2048;
/** After a trial that drops under an eighth of its rows, this many pass untested. */
const RESTING_ROWS = 16 * TRIAL_ROWS;

/** Drops the pairs whose key the other side of a join cannot have. */
export function sieving(words: Int32Array): Fragment {
  const state = { resting: 0, tested: 0, dropped: 0, lastHash: 0, lastFound: mayHold(words, 0) };
  const passes = (key: unknown): boolean => {
    if (state.resting > 0) return state.resting-- > 0;
    const hash = hashKey(key);
    // A large side often comes in runs of one key, and each look into the sieve may miss the processor's cache.
    if (hash !== state.lastHash) state.lastFound = mayHold(words, hash);
    state.lastHash = hash;
    const found = state.lastFound;
    if (!found) state.dropped++;
    if (++state.tested === TRIAL_ROWS) {
      if (state.dropped < TRIAL_ROWS / 8) state.resting = RESTING_ROWS;
      state.tested = state.dropped = 0;
    }
    return found;
  };
  return {
    id: 'sieve',
    constants: { passes },
    write: (loop, { passes: test }) => loop.open(`if (${test}(${loop.pair()[0]}))`),
  };
}
