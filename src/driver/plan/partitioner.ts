import { type Asset, assetOf } from '../../protocol/asset.js';
import type { PartitionRule } from '../../protocol/plan.js';
import type { Manifest } from '../../storage/checkpoint/manifest.js';
import type { SerializedClosure } from '../closure/shipper.js';
import type { PlanBuilder } from './plan-builder.js';
import type { OutputPartitioning } from './rdd-node.js';

/** Which partition each key is in. */
export type Partitioner = { readonly partitions: number } & (
  | { readonly kind: 'hash' }
  | { readonly kind: 'range'; readonly bounds: Asset; readonly ascending: boolean }
  /** One from a checkpoint has no code: it can be recognised, but cannot place other data. */
  | { readonly kind: 'custom'; fingerprint(): string; readonly code?: SerializedClosure }
);

export const hashPartitioner = (partitions: number): Partitioner => ({ kind: 'hash', partitions });

export function identityOf(partitioner: Partitioner | undefined): string {
  if (!partitioner) return 'none';
  const common = `${partitioner.kind} ${partitioner.partitions}`;
  if (partitioner.kind === 'range') return `${common} ${partitioner.ascending} ${partitioner.bounds.hash}`;
  return partitioner.kind === 'custom' ? `${common} ${partitioner.fingerprint()}` : common;
}

export function samePartitioner(a: Partitioner | undefined, b: Partitioner | undefined): boolean {
  return a !== undefined && b !== undefined && (a === b || (a.kind === b.kind && identityOf(a) === identityOf(b)));
}

/** Spark's choice: the widest partitioner that a parent has, unless it is under a tenth as wide as the widest parent. */
export function defaultPartitioner(parents: readonly OutputPartitioning[]): Partitioner {
  const widest = Math.max(...parents.map((parent) => parent.partitions));
  const canServe = (candidate: Partitioner): boolean =>
    candidate.kind !== 'custom' ||
    candidate.code !== undefined ||
    parents.every((parent) => samePartitioner(parent.partitioner, candidate));
  const [best] = parents
    .flatMap(({ partitioner }) => (partitioner && canServe(partitioner) ? [partitioner] : []))
    .sort((a, b) => b.partitions - a.partitions);
  return best && best.partitions * 10 > widest ? best : hashPartitioner(widest);
}

export function ruleOf(partitioner: Partitioner, plan: PlanBuilder): PartitionRule {
  if (partitioner.kind === 'hash') return { by: 'hash' };
  if (partitioner.kind === 'custom') return { by: 'function', code: plan.ship(partitioner.code as SerializedClosure) };
  return { by: 'range', bounds: plan.carry(partitioner.bounds), ascending: partitioner.ascending };
}

export function toManifest(partitioner: Partitioner | undefined): Manifest['partitioner'] {
  if (partitioner?.kind === 'custom') return { kind: 'custom', fingerprint: partitioner.fingerprint() };
  if (partitioner?.kind !== 'range') return partitioner && { kind: 'hash' };
  const bounds = Buffer.from(partitioner.bounds.bytes).toString('base64');
  return { kind: 'range', ascending: partitioner.ascending, bounds };
}

export function partitioningOfManifest({
  parts,
  partsPerPartition,
  partitioner: stored,
}: Manifest): OutputPartitioning {
  const partitions = (partsPerPartition ?? parts).length;
  if (stored?.kind === 'custom') {
    return { partitions, partitioner: { kind: 'custom', partitions, fingerprint: () => stored.fingerprint } };
  }
  if (stored?.kind !== 'range') return { partitions, partitioner: stored && hashPartitioner(partitions) };
  const bounds = assetOf(Buffer.from(stored.bounds, 'base64'));
  return { partitions, partitioner: { kind: 'range', partitions, bounds, ascending: stored.ascending } };
}
