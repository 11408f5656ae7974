import {
  type GraphValue,
  type NodeDetails,
  type NodeOf,
  PROPERTY,
  type Reference,
  type ShippedNode,
} from '../../../protocol/shipped-graph.js';
import type { Capture } from './capture.js';
import type { Visit } from './refusal.js';

export const UNDEFINED: GraphValue = ['undefined'];

export type Key = string | symbol;

/** Writes the given own properties of the visited object as they are defined, accessors included. */
export function propertiesOf(capture: Capture, visit: Visit, keys: readonly Key[]): Reference {
  const node: NodeOf<'properties'> = ['properties', null];
  for (const key of keys) {
    const descriptor = Object.getOwnPropertyDescriptor(visit.value, key) as PropertyDescriptor;
    const flags =
      (descriptor.enumerable ? PROPERTY.enumerable : 0) |
      (descriptor.configurable ? PROPERTY.configurable : 0) |
      (descriptor.writable ? PROPERTY.writable : 0) |
      ('value' in descriptor ? 0 : PROPERTY.accessor);
    const first = capture.graphValue('value' in descriptor ? descriptor.value : descriptor.get, visit, key);
    node.push(capture.graphValue(key, visit, key), flags, first, capture.graphValue(descriptor.set, visit, key));
  }
  return capture.add(node);
}

function lockOf(value: unknown): NodeDetails['decorated'] {
  if (Object.isExtensible(value)) return null;
  return Object.isFrozen(value) ? 'freeze' : Object.isSealed(value) ? 'seal' : 'preventExtensions';
}

/** Adds to a bare node what it lacks of the visited object: properties, a prototype, a lock. */
export function decorate(
  capture: Capture,
  visit: Visit,
  bare: ShippedNode,
  keys: readonly Key[],
  prototype: GraphValue = UNDEFINED,
): ShippedNode {
  const lock = lockOf(visit.value);
  if (keys.length === 0 && prototype === UNDEFINED && !lock) return bare;
  return ['decorated', lock, capture.add(bare), prototype, propertiesOf(capture, visit, keys)];
}
