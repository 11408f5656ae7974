import { assetOf } from '../../../protocol/asset.js';
import { decodeRows, encodeRows } from '../../../storage/codec/block.js';
import { hashPartition } from '../../../values/key-hash.js';
import { rangePartition } from '../../../values/key-order.js';
import type { SerializedClosure } from '../../closure/shipper.js';
import type { RddNode, Wrap } from '../../plan/rdd-node.js';
import type { JobAttempt } from '../../scheduler/job-attempt.js';
import { collectPartitions } from '../../scheduler/results.js';

/** The only partition that can hold a key, where the partitioner tells. `keyCode` brings the key's classes. */
export async function partitionOfKey(
  jobAttempt: JobAttempt,
  node: RddNode,
  key: unknown,
  keyCode: SerializedClosure,
): Promise<number | undefined> {
  const { partitioner } = node;
  const { classes } = jobAttempt.services.shipper;
  if (!partitioner || partitioner.partitions < 2) return undefined;
  if (partitioner.kind === 'hash') return hashPartition(key, partitioner.partitions);
  if (partitioner.kind === 'range') {
    return rangePartition(key, decodeRows(partitioner.bounds.bytes, classes), partitioner.ascending);
  }
  const { code } = partitioner;
  if (!code) return undefined;
  // A task calls the function, since on the driver the variables that it captured may have changed.
  const wrap: Wrap = (plan) => {
    plan.ship(keyCode);
    const input = plan.add({ kind: 'rows', asset: plan.carry(assetOf(encodeRows([key], classes))) });
    return plan.add({ kind: 'step', input, step: { op: 'map', code: plan.ship(code) } });
  };
  const [[partition]] = await collectPartitions(jobAttempt, node, { partitions: [0], computes: false, wrap });
  const exists = typeof partition === 'number' && Number.isInteger(partition) && partition >= 0;
  return exists && partition < partitioner.partitions ? partition : undefined;
}
