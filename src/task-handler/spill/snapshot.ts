/** A part with more members than this is taken to be shared between rows, such as a look-up table. */
const MAX_MEMBERS = 4096;

/**
 * A row that the codec refuses, as it is now, for a producer may go on to change it. Its arrays, plain objects, Maps,
 * Sets and Dates are copied. Functions and instances, whose state may be private, stay the same objects.
 */
export function snapshot(row: unknown): unknown {
  const copies = new Map<object, object>();
  const unfilled: [original: object, copy: object][] = [];
  const copyOf = (value: unknown): unknown => {
    if (typeof value !== 'object' || value === null) return value;
    const known = copies.get(value);
    if (known || copies.size > MAX_MEMBERS || Object.isFrozen(value)) return known ?? value;
    const copy = emptyLike(value);
    if (!copy) return value;
    copies.set(value, copy);
    unfilled.push([value, copy]);
    return copy;
  };
  const result = copyOf(row);
  for (const [original, copy] of unfilled) {
    if (original instanceof Map)
      for (const [key, member] of original) (copy as typeof original).set(key, copyOf(member));
    for (const name of Reflect.ownKeys(original)) {
      const property = Object.getOwnPropertyDescriptor(original, name) as PropertyDescriptor;
      if ('value' in property) property.value = copyOf(property.value);
      Object.defineProperty(copy, name, property);
    }
  }
  return result;
}

function emptyLike(value: object): object | undefined {
  const prototype = Object.getPrototypeOf(value);
  if (prototype === Object.prototype || prototype === null) return Object.create(prototype);
  if (prototype === Date.prototype) return new Date(value as Date);
  if (((value as unknown[]).length ?? (value as Set<unknown>).size) > MAX_MEMBERS) return undefined;
  if (prototype === Array.prototype) return [];
  if (prototype === Map.prototype) return new Map();
  return prototype === Set.prototype ? new Set(value as Set<unknown>) : undefined;
}
