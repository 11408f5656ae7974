import type { ShippedNode } from '../../../protocol/shipped-graph.js';
import { driverOnlyName } from '../driver-only.js';
import { DriverAccumulator } from '../shared/accumulator.js';
import { DriverBroadcast } from '../shared/broadcast.js';
import type { Capture } from './capture.js';
import { ADVICE, type Visit } from './refusal.js';

/** Whether the object is one of this library's own: an RDD, the context, a broadcast or an accumulator. */
export function isDriverHandle(value: object): boolean {
  return driverOnlyName(value) !== undefined || value instanceof DriverBroadcast || value instanceof DriverAccumulator;
}

export function handleNode(capture: Capture, visit: Visit): ShippedNode {
  const value = visit.value as object;
  const name = driverOnlyName(value);
  if (name) throw capture.refuse(visit, `is ${name}`, ADVICE.driverOnly);
  if (!capture.context.shared.has(value)) {
    throw capture.refuse(visit, 'belongs to another context', 'Create it with the context that runs this job.');
  }
  if (value instanceof DriverAccumulator) {
    return ['accumulator', { id: value.id, kind: value.kind }, capture.graphValue(value.how, visit, 'merge')];
  }
  const closure = DriverBroadcast.closureOf(value as DriverBroadcast<unknown>);
  capture.attachments.closures.set(closure.hash, closure);
  return ['broadcast', closure.hash];
}
