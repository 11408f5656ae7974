import type { ClassIdentity } from '../protocol/shipped-graph.js';

/** In a container, the shipped classes by prototype. Several copies of one class have the same id. */
export const classIdentities = new WeakMap<object, ClassIdentity>();

export function areCopiesOfOneClass(a: object, b: object): boolean {
  const id = classIdentities.get(a)?.id;
  return id !== undefined && id === classIdentities.get(b)?.id;
}
