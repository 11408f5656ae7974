import { requireFunctions, requirePartitions } from '../../../validation.js';
import type { CallSite } from '../../closure/call-site.js';
import { hashPartitioner, type Partitioner } from '../../plan/partitioner.js';
import { capture, type Handle, isRdd } from '../handle.js';
import type { Partitioning } from '../inference.js';
import { oneOtherOnly } from '../misuse.js';

/** From an operator's `n`, and the partition function that some take after it. */
export function partitionerOf(
  rdd: Handle,
  site: CallSite,
  given: Partitioning<never>,
  getPartition?: unknown,
): Partitioner {
  if (isRdd(given)) throw oneOtherOnly(site.operator);
  const isObject = typeof given === 'object' && given !== null;
  const partitions = requirePartitions(site.operator, isObject ? given.numPartitions : given);
  if (!isObject && getPartition === undefined) return hashPartitioner(partitions);
  requireFunctions(site.operator, isObject ? given.getPartition : getPartition);
  const code = capture(rdd, site, isObject ? given.getPartition.bind(given) : getPartition);
  return { kind: 'custom', partitions, code, fingerprint: code.fingerprint.bind(code) };
}

export function optionalPartitioner(
  rdd: Handle,
  site: CallSite,
  given: Partitioning<never> | undefined,
): Partitioner | undefined {
  return given === undefined ? undefined : partitionerOf(rdd, site, given);
}
