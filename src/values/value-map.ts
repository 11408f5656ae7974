import { keysEqual } from './key-equality.js';
import { hashKey } from './key-hash.js';

/** Kept outside the maps and built on first use, so that a copy of one works too. */
const indexes = new WeakMap<object, Map<number, unknown[]>>();

function candidatesFor(map: Map<unknown, unknown>, key: unknown): unknown[] {
  let index = indexes.get(map);
  if (!index) {
    index = new Map();
    indexes.set(map, index);
    for (const held of map.keys()) if (isObject(held)) candidatesFor(map, held).push(held);
  }
  const hash = hashKey(key);
  if (!index.has(hash)) index.set(hash, []);
  return index.get(hash) as unknown[];
}

const isObject = (key: unknown): boolean => typeof key === 'object' && key !== null;

/** The equal key that the map already has, or else the key itself. */
function heldKey<K>(map: Map<K, unknown>, key: K): K {
  return isObject(key) ? ((candidatesFor(map, key).find((held) => keysEqual(held, key)) as K) ?? key) : key;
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
    if (isObject(key) && !super.has(held)) candidatesFor(this, key).push(held);
    return super.set(held, value);
  }

  override delete(key: K): boolean {
    return super.delete(heldKey(this, key));
  }
}

/** A plain Map already compares primitives as we do. */
export function mapByValue<K, V>(pairs: readonly (readonly [K, V])[]): Map<K, V> {
  return pairs.some(([key]) => isObject(key)) ? new ValueMap(pairs) : new Map(pairs);
}
