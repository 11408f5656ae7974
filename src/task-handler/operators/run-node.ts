import type { NodeRef, PlanNode } from '../../protocol/plan.js';
import type { Downstream } from '../pipeline/fragment.js';
import type { Legs, Opener, Operator, TaskScope } from '../task-scope.js';
import { broadcastJoin } from './broadcast-join.js';
import { combine, combinePartly } from './combine.js';
import { group } from './group.js';
import { inTurn, peelSteps, send } from './inputs.js';
import { join } from './join.js';
import { keep } from './keep.js';
import { cartesian, index, zip } from './pairing.js';
import { forEach, glom, sendProduced } from './partition-functions.js';
import { sort } from './sort.js';
import { openAtHand, readFiles, readShuffle, readStored } from './sources.js';
import { summarise } from './summary.js';

type Kind = Exclude<PlanNode['kind'], 'step'>;

const OPERATORS = {
  files: readFiles,
  shuffle: readShuffle,
  stored: readStored,
  keep,
  mapPartitions: sendProduced,
  mapAsync: sendProduced,
  chunk: sendProduced,
  pipe: sendProduced,
  foreach: forEach,
  summary: summarise,
} satisfies { [K in Kind]?: Operator<K> };

const OPENERS: { [K in Exclude<Kind, keyof typeof OPERATORS>]: Opener<K> } = {
  rows: openAtHand,
  range: openAtHand,
  cached: openAtHand,
  concat: async ({ inputs }, task) => (await inTurn(inputs, task)).map((from) => ({ from })),
  glom,
  index,
  zip,
  cartesian,
  combine,
  group,
  join,
  broadcastJoin,
  sort,
};

function operatorOf(node: PlanNode): Operator<Kind> | undefined {
  const operator =
    node.kind === 'combine' && node.phase === 'partial' ? combinePartly : Reflect.get(OPERATORS, node.kind);
  return operator as Operator<Kind> | undefined;
}

export async function openNode(ref: NodeRef, task: TaskScope): Promise<Legs | undefined> {
  // Starts afresh on an empty stack: plans can be thousands deep.
  await undefined;
  const node = task.plan[ref];
  if (node.kind === 'step') return [peelSteps(ref, task)];
  return operatorOf(node) ? undefined : (Reflect.get(OPENERS, node.kind) as Opener<Kind>)(node, task);
}

export async function runNode(ref: NodeRef, { steps, sink }: Downstream, task: TaskScope): Promise<void> {
  const legs = await openNode(ref, task);
  const node = task.plan[ref] as PlanNode & { kind: Kind };
  if (!legs) return operatorOf(node)?.(node, { steps, sink }, task);
  for (const leg of legs) await send(leg.from, { steps: [...(leg.steps ?? []), ...steps], sink }, task);
}
