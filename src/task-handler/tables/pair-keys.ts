import { doubled } from './bucket-order.js';
import { isInteger, PAIR } from './inline-key.js';

type Member = string | number | bigint | boolean | null;
export type PairKey = readonly [Member, Member];

const isMember = (value: unknown): value is Member =>
  typeof value === 'string' ||
  typeof value === 'number' ||
  typeof value === 'bigint' ||
  typeof value === 'boolean' ||
  value === null;

export const isPairKey = (key: unknown): key is PairKey =>
  Array.isArray(key) && key.length === 2 && isMember(key[0]) && isMember(key[1]);

/** Numbers the members that are not integers. */
interface Members {
  readonly bytes: number;
  find(member: unknown): number;
  idOf(member: unknown): number;
  keyAt(id: number): unknown;
}

/**
 * A table's keys such as `[city, page]`, as two numbers each: a member is an integer itself, or has an id. They are
 * compared with no look at a stored array, and leave the garbage collector nothing to trace.
 */
export class PairKeys {
  /** By key id, the three words of its inline key. */
  #inlineKeys = new Int32Array(15);
  readonly #members: Members;

  constructor(members: Members) {
    this.#members = members;
  }

  get bytes(): number {
    return this.#members.bytes + this.#inlineKeys.byteLength;
  }

  /** Unless `adding`, a member that was never seen gives an inline key that no key has. */
  inline(key: PairKey, words: Int32Array, adding: boolean): void {
    const first = key[0];
    const second = key[1];
    const low = this.#wordOf(first, adding);
    const middle = this.#wordOf(second, adding);
    words[0] = low;
    words[1] = middle;
    words[2] = PAIR - (isInteger(first) ? 0 : 1) - (isInteger(second) ? 0 : 2);
  }

  /** False if `keyAt` would not give the key back as it is. */
  store(id: number, key: PairKey, words: Int32Array): boolean {
    if (key.constructor !== Array || 'index' in key || Object.is(key[0], -0) || Object.is(key[1], -0)) return false;
    while (3 * id + 3 > this.#inlineKeys.length) this.#inlineKeys = doubled(this.#inlineKeys);
    for (let word = 0; word < 3; word++) this.#inlineKeys[3 * id + word] = words[word];
    return true;
  }

  keyAt(id: number): unknown[] {
    const low = this.#inlineKeys[3 * id];
    const middle = this.#inlineKeys[3 * id + 1];
    const numbered = PAIR - this.#inlineKeys[3 * id + 2];
    return [numbered & 1 ? this.#members.keyAt(low) : low, numbered & 2 ? this.#members.keyAt(middle) : middle];
  }

  #wordOf(member: Member, adding: boolean): number {
    if (isInteger(member)) return member;
    return adding ? this.#members.idOf(member) : this.#members.find(member);
  }
}
