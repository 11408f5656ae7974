import { TaskError } from '../../errors.js';
import { PASSED_ON } from '../plan/operators/narrow.js';
import { lineageOf, type RddNode } from '../plan/rdd-node.js';
import { stateOf } from './rdd-state.js';
import type { Services } from './services.js';

const isStored = (node: RddNode): boolean => Boolean(stateOf(node).blocks ?? stateOf(node).checkpoint);

/** Whether computing it a second time would call a service or a command again. Shuffled and stored rows would not. */
export function wouldRepeatEffects(root: RddNode): boolean {
  const recomputed = lineageOf(root, (node) => (node.logical.wide || isStored(node) ? [] : node.parents));
  return recomputed.some((node) => node.logical.hasEffects && !isStored(node));
}

/** An RDD with as many rows in each partition, from before the calls of any `mapAsync` that can be left out so. */
export function countedInsteadOf(root: RddNode): RddNode {
  let counted = root;
  for (let node = root; node.logical.keepsCount && !isStored(node); node = node.parents[0])
    if (node.logical.hasEffects) counted = node.parents[0];
  return counted;
}

/**
 * Rows that are kept between two passes only for the engine's sake may be of a kind that cannot be stored, such as a
 * `Response`. If that is why the job failed, this stops keeping them, and says that the job can start over.
 */
export function stopKeepingUnstorable(error: unknown, root: RddNode, { directory, warn }: Services): boolean {
  if (!(error instanceof TaskError) || (error.cause as Error | undefined)?.name !== 'SerializationError') return false;
  // A shuffle would refuse the same rows.
  const unshuffled = [root, ...lineageOf(root).flatMap(({ logical, parents }) => (logical.wide ? [] : parents))];
  for (const node of unshuffled) {
    const state = stateOf(node);
    const { blocks } = state;
    if (node.logical !== PASSED_ON || !blocks || !node.partitioning || blocks.blocks.size === node.partitions) continue;
    state.blocks = undefined;
    void directory.retire(blocks);
    warn(
      `${node.site.operator} at ${node.site.location} reads its input twice, and cannot keep these records in between, so the ` +
        'calls that make them are repeated. Turn them into plain data first.',
    );
    return true;
  }
  return false;
}
