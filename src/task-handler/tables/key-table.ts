import type { ClassResolver } from '../../protocol/class-resolver.js';
import { copyValue, detachString } from '../../storage/codec/copy.js';
import { Meter } from '../../storage/codec/meter.js';
import { keysEqual } from '../../values/key-equality.js';
import { HASHED, hashInlineKey, inlineKey } from './inline-key.js';
import { isPairKey, PairKeys } from './pair-keys.js';

/** The most keys that `idsOf` takes. */
export const KEYS_AT_ONCE = 256;

/** Source that tells whether a key may wait for `idsOf`: an object could be changed meanwhile, and long texts add up. */
export const isPlainKey = (key: string): string =>
  `(typeof ${key} === 'number' || (typeof ${key} === 'string' && ${key}.length <= 1024) || ` +
  `(typeof ${key} === 'bigint' && BigInt.asIntN(64, ${key}) === ${key}) || ${key} === null)`;

/** For keys that wait past the end of a chunk: behind a selective filter, each could keep a chunk of its own alive. */
export function detachKeys(keys: unknown[], count: number): undefined {
  for (let i = 0; i < count; i++) if (typeof keys[i] === 'string') keys[i] = detachString(keys[i] as string);
}

/** An entry is an inline key and its id + 1. */
const ENTRY_WORDS = 4;
/** Small enough for V8 to keep on its own heap, which makes a tiny task cheap. */
const FIRST_SLOT_BITS = 2;

/** The keys being looked up: each one's inline key and its hash. */
const sought = new Int32Array(KEYS_AT_ONCE * ENTRY_WORDS);
const fetched = new Int32Array(1);

const IN_PAIRS = Symbol('kept in PairKeys');

/** Numbers keys by value, in order of first appearance. Unlike a Map it goes past 2^24 keys. */
export class KeyTable {
  /** A field, since a table reads it after each row. */
  bytes = 0;
  /** By id. Copies, so that the caller may reuse or change what it looked up. */
  #keys: unknown[] = [];
  #pairs: PairKeys | undefined;
  #entries = new Int32Array(ENTRY_WORDS << FIRST_SLOT_BITS);
  #shift = 32 - FIRST_SLOT_BITS;
  #meter = new Meter();
  readonly #classes: ClassResolver;

  constructor(classes: ClassResolver) {
    this.#classes = classes;
  }

  get size(): number {
    return this.#keys.length;
  }

  keyAt(id: number): unknown {
    const key = this.#keys[id];
    return key === IN_PAIRS ? this.#pairs?.keyAt(id) : key;
  }

  /** Negative if the key is absent. */
  find(key: unknown): number {
    this.#seek(key, false);
    return this.#probe(key, 0);
  }

  /** Adds the key if it is new. */
  idOf(key: unknown): number {
    this.#seek(key, true);
    const id = this.#probe(key, 0);
    return id >= 0 ? id : this.#insert(key, 0, ~id);
  }

  /** `idOf` for many plain keys. Their entries are fetched together, so the waits for memory overlap. */
  idsOf(keys: readonly unknown[], count: number, ids: Int32Array, firstIndex: number): void {
    for (let i = 0; i < count; i++) {
      inlineKey(keys[i], sought, i * ENTRY_WORDS);
      sought[i * ENTRY_WORDS + 3] = hashInlineKey(sought, i * ENTRY_WORDS);
    }
    const [entries, shift] = [this.#entries, this.#shift];
    let unused = 0;
    for (let i = 0; i < count; i++) unused |= entries[(sought[i * ENTRY_WORDS + 3] >>> shift) * ENTRY_WORDS];
    fetched[0] = unused;
    for (let i = 0; i < count; i++) {
      const id = this.#probe(keys[i], i * ENTRY_WORDS);
      ids[firstIndex + i] = id >= 0 ? id : this.#insert(keys[i], i * ENTRY_WORDS, ~id);
    }
  }

  clear(): void {
    this.#keys = [];
    this.#pairs = undefined;
    this.#entries = new Int32Array(ENTRY_WORDS << FIRST_SLOT_BITS);
    this.#shift = 32 - FIRST_SLOT_BITS;
    this.#meter = new Meter();
    this.bytes = 0;
  }

  #seek(key: unknown, adding: boolean): void {
    if (isPairKey(key)) {
      this.#pairs ??= new PairKeys(new KeyTable(this.#classes));
      this.#pairs.inline(key, sought, adding);
    } else inlineKey(key, sought, 0);
    sought[3] = hashInlineKey(sought, 0);
  }

  /** The id of the key that is sought at `from`, or the complement of the empty entry where it belongs. */
  #probe(key: unknown, from: number): number {
    const entries = this.#entries;
    const mask = entries.length - 1;
    const low = sought[from];
    const middle = sought[from + 1];
    const high = sought[from + 2];
    for (let at = (sought[from + 3] >>> this.#shift) * ENTRY_WORDS; ; at = (at + ENTRY_WORDS) & mask) {
      const id = entries[at + 3] - 1;
      if (id < 0) return ~at;
      const same = ((entries[at] ^ low) | (entries[at + 1] ^ middle) | (entries[at + 2] ^ high)) === 0;
      if (same && (high !== HASHED || keysEqual(this.#keys[id], key))) return id;
    }
  }

  #insert(key: unknown, from: number, at: number): number {
    const entries = this.#entries;
    const inPairs = isPairKey(key) && this.#pairs?.store(this.size, key, sought);
    const size = this.#keys.push(inPairs ? IN_PAIRS : this.#copyOf(key));
    for (let word = 0; word < 3; word++) entries[at + word] = sought[from + word];
    entries[at + 3] = size;
    if (size * 2 * ENTRY_WORDS > entries.length) this.#grow();
    this.bytes = 4 * this.#entries.length + 12 * size + this.#meter.bytes + (this.#pairs?.bytes ?? 0);
    return size - 1;
  }

  #copyOf(key: unknown): unknown {
    if (typeof key === 'number') return key;
    return this.#meter.keep(typeof key === 'object' ? copyValue(key, this.#classes) : key);
  }

  #grow(): void {
    const old = this.#entries;
    const growthBits = old.length < 1 << 18 ? 2 : 1;
    const entries = new Int32Array(old.length << growthBits);
    const mask = entries.length - 1;
    const shift = this.#shift - growthBits;
    for (let from = 0; from < old.length; from += ENTRY_WORDS) {
      if (old[from + 3] === 0) continue;
      let at = (hashInlineKey(old, from) >>> shift) * ENTRY_WORDS;
      while (entries[at + 3] !== 0) at = (at + ENTRY_WORDS) & mask;
      for (let word = 0; word < ENTRY_WORDS; word++) entries[at + word] = old[from + word];
    }
    this.#entries = entries;
    this.#shift = shift;
  }
}
