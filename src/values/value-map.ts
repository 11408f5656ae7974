import { keysEqual } from './key-equality.js';
import { tableHash } from './key-hash.js';

type Index = Map<number, unknown[]>;

/** A map's object keys by their hash. Kept outside the maps and built on first use, so that a copy of one works too. */
const indexes = new WeakMap<object, Index>();

function indexOf(map: Map<unknown, unknown>): Index {
  let index = indexes.get(map);
  if (!index) {
    index = new Map();
    indexes.set(map, index);
    for (const held of map.keys()) if (isObject(held)) addKey(index, held);
  }
  return index;
}

function addKey(index: Index, key: unknown): void {
  const hash = tableHash(key);
  index.set(hash, [...(index.get(hash) ?? []), key]);
}

function removeKey(index: Index, key: unknown): void {
  const hash = tableHash(key);
  const others = index.get(hash)?.filter((held) => held !== key) ?? [];
  if (others.length > 0) index.set(hash, others);
  else index.delete(hash);
}

const isObject = (key: unknown): boolean => typeof key === 'object' && key !== null;

/** The equal key that the map already has, or else the key itself. */
function heldKey<K>(map: Map<K, unknown>, key: K): K {
  if (!isObject(key)) return key;
  const candidates = indexOf(map).get(tableHash(key));
  return (candidates?.find((held) => keysEqual(held, key)) as K) ?? key;
}

/** A Map that compares its keys by value. */
export class ValueMap<K, V> extends Map<K, V> {
  override get(key: K): V | undefined {
    return super.get(heldKey(this, key));
  }

  override has(key: K): boolean {
    return super.has(heldKey(this, key));
  }

  override set(key: K, value: V): this {
    const held = heldKey(this, key);
    if (isObject(key) && !super.has(held)) addKey(indexOf(this), held);
    return super.set(held, value);
  }

  override delete(key: K): boolean {
    const held = heldKey(this, key);
    if (isObject(held)) removeKey(indexOf(this), held);
    return super.delete(held);
  }

  override clear(): void {
    indexes.delete(this);
    super.clear();
  }
}

/** A plain Map already compares primitives as we do. */
export function mapByValue<K, V>(pairs: readonly (readonly [K, V])[]): Map<K, V> {
  return pairs.some(([key]) => isObject(key)) ? new ValueMap(pairs) : new Map(pairs);
}
