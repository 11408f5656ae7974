import { lineageOf, type RddNode } from '../plan/rdd-node.js';
import { stateOf } from './rdd-state.js';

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
