const objectIds = new WeakMap<object, number>();
let nextObjectId = 0;

/** A number that stands for an object's identity, as opposed to what is in it. */
export function idOf(value: object): number {
  if (!objectIds.has(value)) objectIds.set(value, nextObjectId++);
  return objectIds.get(value) as number;
}
