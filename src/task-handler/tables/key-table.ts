import type { ClassResolver } from '../../protocol/class-resolver.js';
import { keysEqual } from '../../protocol/key-equality.js';
import { hashKey, hashString } from '../../protocol/key-hash.js';
import { copyValue } from '../../storage/codec/copy.js';
import { estimateSize } from './size-estimate.js';

const FIRST_SLOT_BITS = 3;
const GOLDEN_RATIO = 0x9e3779b1 | 0;

/**
 * Numbers keys by value, in order of first appearance. Open addressing over pairs of hash and id + 1: a probe
 * touches one cache line, and unlike a Map it goes past 2^24 keys.
 */
export class KeyTable {
  /** By id. Copies, so that the caller may reuse or change what it looked up. */
  keys: unknown[] = [];
  #slots = new Int32Array(2 << FIRST_SLOT_BITS);
  #shift = 32 - FIRST_SLOT_BITS;
  #keyBytes = 0;
  /** An integer is its own hash, so while all keys are integers an equal hash is an equal key. */
  #onlyInts = true;

  constructor(private readonly classes: ClassResolver) {}

  get size(): number {
    return this.keys.length;
  }

  get bytes(): number {
    return this.#slots.byteLength + this.#keyBytes;
  }

  /** Adds the key if it is new. */
  idOf(key: unknown): number {
    const id = this.find(key);
    return id >= 0 ? id : this.#insert(key, ~id);
  }

  /** Negative if the key is absent. */
  find(key: unknown): number {
    // One probe loop for each kind of key keeps each one's comparison specialised.
    if (typeof key === 'string') return this.#findString(key);
    if (typeof key === 'number' && (key | 0) === key && this.#onlyInts) return this.#findInt(key | 0);
    return this.#findAny(key);
  }

  clear(): void {
    this.keys = [];
    this.#slots = new Int32Array(2 << FIRST_SLOT_BITS);
    this.#shift = 32 - FIRST_SLOT_BITS;
    this.#keyBytes = 0;
    this.#onlyInts = true;
  }

  #findInt(key: number): number {
    const slots = this.#slots;
    const mask = slots.length - 1;
    for (let at = (Math.imul(key, GOLDEN_RATIO) >>> this.#shift) << 1; ; at = (at + 2) & mask) {
      const entry = slots[at + 1];
      if (entry === 0) return ~at;
      if (slots[at] === key) return entry - 1;
    }
  }

  #findString(key: string): number {
    const hash = hashString(key);
    const slots = this.#slots;
    const mask = slots.length - 1;
    for (let at = (Math.imul(hash, GOLDEN_RATIO) >>> this.#shift) << 1; ; at = (at + 2) & mask) {
      const entry = slots[at + 1];
      if (entry === 0) {
        slots[at] = hash;
        return ~at;
      }
      if (slots[at] === hash && this.keys[entry - 1] === key) return entry - 1;
    }
  }

  #findAny(key: unknown): number {
    const hash = hashKey(key);
    const slots = this.#slots;
    const mask = slots.length - 1;
    for (let at = (Math.imul(hash, GOLDEN_RATIO) >>> this.#shift) << 1; ; at = (at + 2) & mask) {
      const entry = slots[at + 1];
      if (entry === 0) {
        slots[at] = hash;
        return ~at;
      }
      if (slots[at] === hash && keysEqual(this.keys[entry - 1], key)) return entry - 1;
    }
  }

  /** The probe that found the empty slot left the key's hash in it, unless the key is that hash. */
  #insert(key: unknown, at: number): number {
    if (typeof key === 'number' && (key | 0) === key) {
      this.#slots[at] = key;
      this.#keyBytes += 12;
      this.keys.push(key);
    } else {
      this.keys.push(copyValue(key, this.classes));
      this.#onlyInts = false;
      this.#keyBytes += 12 + estimateSize(key);
    }
    const size = this.keys.length;
    this.#slots[at + 1] = size;
    if (size * 4 > this.#slots.length) this.#grow();
    return size - 1;
  }

  #grow(): void {
    const old = this.#slots;
    const growthBits = old.length < 1 << 16 ? 2 : 1;
    const slots = new Int32Array(old.length << growthBits);
    const mask = slots.length - 1;
    const shift = this.#shift - growthBits;
    for (let from = 0; from < old.length; from += 2) {
      if (old[from + 1] === 0) continue;
      let at = (Math.imul(old[from], GOLDEN_RATIO) >>> shift) << 1;
      while (slots[at + 1] !== 0) at = (at + 2) & mask;
      slots[at] = old[from];
      slots[at + 1] = old[from + 1];
    }
    this.#slots = slots;
    this.#shift = shift;
  }
}
