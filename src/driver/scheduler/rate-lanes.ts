import type { RddNode } from '../plan/rdd-node.js';
import type { Claims } from './claims.js';
import type { PartitionRead, Placement } from './placement.js';

/**
 * Tasks cannot talk to one another, so a rate limit is cut into equal lanes, and a task that makes limited calls must
 * claim one. This adds those claims to a placement, or else the wait for a free lane.
 */
export function claimLanes(placement: Placement, owner: object, claims: Claims): void {
  if (!placement.hasEffects || placement.missing.length > 0) return;
  for (const { id, physical } of new Set(placement.reads.flatMap(operatorsRunBy))) {
    if (!physical?.lanes) continue;
    const keys = Array.from({ length: physical.lanes }, (_, lane) => `lane ${id}:${lane}`);
    const holders = keys.map((key) => claims.heldByOther(key, owner));
    const free = holders.indexOf(undefined);
    if (free >= 0) placement.claims.push(keys[free]);
    else placement.missing.push({ kind: 'wait', released: Promise.race(holders) });
  }
}

function operatorsRunBy({ node, source }: PartitionRead): RddNode[] {
  if (source.from !== 'pieces') return source.from === 'inputs' ? [node] : [];
  return source.pieces.flatMap(({ found, work }) => (found ? [] : work.steps.map((step) => step.node)));
}
