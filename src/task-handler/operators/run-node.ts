import type { NodeRef, PlanNode } from '../../protocol/plan.js';
import type { Downstream } from '../pipeline/fragment.js';
import type { Operator, TaskScope } from '../task-scope.js';
import { combine } from './combine.js';
import { group } from './group.js';
import { join } from './join.js';
import { keep } from './keep.js';
import { cartesian, index, zip } from './pairing.js';
import { forEach, glom, mapAsync, mapPartitions, peelSteps } from './partition-functions.js';
import { sort } from './sort.js';
import { readAtHand, readFiles, readShuffle, readStored } from './sources.js';
import { summarise } from './summary.js';

const OPERATORS: { [Kind in PlanNode['kind']]: Operator<Kind> } = {
  rows: readAtHand,
  range: readAtHand,
  cached: readAtHand,
  files: readFiles,
  shuffle: readShuffle,
  stored: readStored,
  keep,
  step(node, { steps, sink }, task) {
    const peeled = peelSteps(node, task);
    return task.run(peeled.base, { steps: [...peeled.steps, ...steps], sink });
  },
  async concat({ inputs }, downstream, task) {
    for (const input of inputs) await task.run(input, downstream);
  },
  mapPartitions,
  mapAsync,
  foreach: forEach,
  glom,
  index,
  zip,
  cartesian,
  combine,
  group,
  join,
  sort,
  summary: summarise,
};

export async function runNode(ref: NodeRef, downstream: Downstream, task: TaskScope): Promise<void> {
  // Starts afresh on an empty stack: plans can be thousands deep.
  await undefined;
  const node = task.plan[ref];
  await (OPERATORS[node.kind] as Operator<PlanNode['kind']>)(node, downstream, task);
}
