import { lineageOf, type RddNode } from '../plan/rdd-node.js';
import type { BlockSet } from './cache/block-set.js';
import type { Checkpoint } from './checkpoint/checkpoint.js';

/** What the scheduler keeps of one RDD. It is apart from the node, so that the plan knows nothing of running. */
export interface RddState {
  blocks: BlockSet | undefined;
  checkpoint: Checkpoint | undefined;
  /** The RDD for whose incremental checkpoint its rows are kept. */
  keptFor?: RddNode;
  /** The same, for the totals that the map side of its shuffle makes. */
  combinesFor?: RddNode;
  /** What the tasks that computed it read by themselves. */
  observed?: Map<string, string>;
  /** The epoch at which what is kept of it was last known to agree with its ancestors. */
  validAt: number;
  /** The epoch at which its checkpoint was last found to differ from its lineage. */
  changedAt: number;
}

const states = new WeakMap<RddNode, RddState>();

export function stateOf(node: RddNode): RddState {
  let state = states.get(node);
  if (!state) {
    state = { blocks: undefined, checkpoint: undefined, validAt: 0, changedAt: 0 };
    states.set(node, state);
  }
  return state;
}

/** A durable checkpoint hides its parents, but keeps them in case a part is damaged. */
export const liveParentsOf = (node: RddNode): readonly RddNode[] =>
  stateOf(node).checkpoint?.committed ? [] : node.parents;

export const liveLineageOf = (root: RddNode): RddNode[] => lineageOf(root, liveParentsOf);
