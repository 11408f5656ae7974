import { assetOf } from '../../protocol/asset.js';
import { hashPartition } from '../../protocol/key-hash.js';
import { rangePartition } from '../../protocol/key-order.js';
import { decodeRows, encodeRows } from '../../storage/codec/block.js';
import type { Shipment } from '../closure/shipper.js';
import type { RddNode, Wrap } from '../lineage/rdd-node.js';
import { collectPartitions } from '../scheduler/results.js';
import type { Round } from '../scheduler/round.js';

/** The only partition that can hold a key, where the partitioner tells. `keyCode` brings the key's classes. */
export async function partitionOfKey(
  round: Round,
  node: RddNode,
  key: unknown,
  keyCode: Shipment,
): Promise<number | undefined> {
  const { partitioner } = node;
  const { classes } = round.services.shipper;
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
  const [[partition]] = await collectPartitions(round, node, { partitions: [0], computes: false, wrap });
  const exists = typeof partition === 'number' && Number.isInteger(partition) && partition >= 0;
  return exists && partition < partitioner.partitions ? partition : undefined;
}
