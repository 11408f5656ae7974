import { MAX_RECORD_DEPTH } from '../../values/value-kinds.js';
import { isLatin1 } from './batch.js';
import { detachString } from './copy.js';

/** What a number takes, or anything else that holds nothing. */
export const SCALAR_BYTES = 16;
/** A shorter string is never a view of another, and its width hardly counts. */
const SHORT_STRING = 12;
/** After this many members of one value, no object is entered twice. That is what ends a walk round a cycle. */
const UNTRACKED_MEMBERS = 1024;

const isLongString = (value: unknown): boolean => typeof value === 'string' && value.length > SHORT_STRING;

/**
 * Measures the heap that values take, by visiting every part of them. A substring keeps alive the whole of the text
 * that it was cut from, and nothing shows which strings are such, so each is replaced by a copy on the way.
 */
export class Meter {
  /** Of all the values so far. It depends only on them, so a retry counts the same. */
  bytes = 0;
  /** The part of `bytes` that is the second byte of two-byte text. */
  wideBytes = 0;
  #members = 0;
  #entered: WeakSet<object> | undefined;

  /** Adds a value, and gives what to keep in its place: a string's copy, or else the value itself. */
  keep(value: unknown): unknown {
    this.#members = 0;
    return this.#visit(value, 0);
  }

  /** Large parts that the values so far had will count again in those that follow. */
  forgetShared(): void {
    this.#entered = undefined;
  }

  #visit(value: unknown, depth: number): unknown {
    if (typeof value === 'string') return this.#string(value);
    if (typeof value === 'object' && value !== null && depth < MAX_RECORD_DEPTH) this.#object(value, depth + 1);
    else this.bytes += SCALAR_BYTES + (typeof value === 'bigint' ? bytesPast64Bits(value) : 0);
    return value;
  }

  #string(text: string): string {
    this.bytes += 24 + text.length;
    if (text.length <= SHORT_STRING) return text;
    const copy = detachString(text);
    if (!isLatin1(copy)) {
      this.bytes += text.length;
      this.wideBytes += text.length;
    }
    return copy;
  }

  #object(value: object, depth: number): void {
    if (Array.isArray(value)) {
      if (this.#enters(value, value.length)) this.#elements(value, depth);
    } else if (Object.getPrototypeOf(value) === Object.prototype) {
      if (this.#enters(value, 1)) this.#fields(value as Record<string, unknown>, depth);
    } else this.#instance(value, depth);
  }

  #enters(value: object, members: number): boolean {
    this.#members += members;
    if (this.#members <= UNTRACKED_MEMBERS) return true;
    this.#entered ??= new WeakSet();
    return !this.#entered.has(value) && Boolean(this.#entered.add(value));
  }

  // Reflect.set, because a frozen value must be left as it is.
  #elements(array: unknown[], depth: number): void {
    this.bytes += 56 + 8 * array.length;
    for (let i = 0; i < array.length; i++) {
      const member = array[i];
      if (typeof member === 'number') this.bytes += SCALAR_BYTES;
      else if (isLongString(member)) Reflect.set(array, i, this.#string(member as string));
      else this.#visit(member, depth);
    }
  }

  #fields(record: Record<string, unknown>, depth: number): void {
    let count = 0;
    for (const name in record) {
      const member = record[name];
      count++;
      if (typeof member === 'number') this.bytes += SCALAR_BYTES;
      else if (isLongString(member)) Reflect.set(record, name, this.#string(member as string));
      else this.#visit(member, depth);
      // A dictionary's names are its own.
      if (name.length > 32) this.bytes += name.length;
    }
    this.#members += count;
    this.bytes += 32 + 8 * count;
  }

  #instance(value: object, depth: number): void {
    if (ArrayBuffer.isView(value) || value instanceof ArrayBuffer) this.bytes += 160 + value.byteLength;
    else if (value instanceof Map || value instanceof Set) {
      if (this.#enters(value, value.size)) this.#collection(value, depth);
    } else if (this.#enters(value, 1)) {
      if (value instanceof Error) this.bytes += String(value.message).length + String(value.stack).length;
      this.#fields(value as Record<string, unknown>, depth);
    }
  }

  /** A key can be replaced by its copy only by putting all the entries in again. */
  #collection(collection: Map<unknown, unknown> | Set<unknown>, depth: number): void {
    const isMap = collection instanceof Map;
    const { forEach, clear } = (isMap ? Map : Set).prototype as Map<unknown, unknown>;
    const put = (isMap ? Map.prototype.set : Set.prototype.add) as (key: unknown, value: unknown) => unknown;
    const kept: unknown[] = [];
    let hasCopies = false;
    forEach.call(collection, (member, key) => {
      hasCopies ||= isLongString(key) || isLongString(member);
      kept.push(this.#visit(key, depth), isMap && this.#visit(member, depth));
    });
    this.bytes += 200 + collection.size * (isMap ? 56 : 24);
    if (!hasCopies || Object.isFrozen(collection)) return;
    clear.call(collection);
    for (let i = 0; i < kept.length; i += 2) put.call(collection, kept[i], kept[i + 1]);
  }
}

function bytesPast64Bits(value: bigint): number {
  return BigInt.asIntN(64, value) === value ? 0 : value.toString(16).length >>> 1;
}
