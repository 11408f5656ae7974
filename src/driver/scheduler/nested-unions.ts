import { endToEnd } from '../plan/operators/regrouped.js';
import type { Input, RddNode } from '../plan/rdd-node.js';
import { stateOf } from './rdd-state.js';
import type { TaskSet } from './task-set.js';

// `all = all.union(next)` in a loop nests as deep as the loop is long. Were each task to walk down through all of it, a
// job would cost the square of that, so each stage flattens it once.

const flattened = new WeakMap<TaskSet, Map<RddNode, ReturnType<typeof endToEnd>>>();

/** The RDDs below a union, in order, looking through the unions of which nothing is kept. */
function leavesOf(union: RddNode): RddNode[] {
  const leaves: RddNode[] = [];
  const stack = [union];
  for (let node = stack.pop(); node; node = stack.pop()) {
    const { blocks, checkpoint, keptFor } = stateOf(node);
    const parents = node === union || !(blocks || checkpoint || keptFor) ? node.physical?.appends : undefined;
    if (parents) for (const parent of parents.toReversed()) stack.push(parent);
    else leaves.push(node);
  }
  return leaves;
}

export function partOfUnion(taskSet: TaskSet, union: RddNode, partition: number): Input {
  const unions = flattened.get(taskSet) ?? new Map<RddNode, ReturnType<typeof endToEnd>>();
  const leaves = unions.get(union) ?? endToEnd(leavesOf(union));
  flattened.set(taskSet, unions.set(union, leaves));
  return leaves.find(partition);
}
