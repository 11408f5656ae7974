import { inputsOf, type NodeRef, type PlanNode, type TaskPlan } from '../../protocol/plan.js';
import { type Downstream, type Fragment, into } from '../pipeline/fragment.js';
import { Pipeline } from '../pipeline/pipeline.js';
import { stepFragment } from '../pipeline/steps.js';
import { RowSpool } from '../spill/row-spool.js';
import type { Input, TaskScope } from '../task-scope.js';

const TABLE_KINDS = new Set<PlanNode['kind']>(['combine', 'group', 'join', 'sort']);
const tablesBelow = new WeakMap<TaskPlan, boolean[]>();

/** Whether making a node's rows would add a table to a pool that has no room for more to wait. */
export function wouldCrowd(ref: NodeRef, { plan, workspace }: TaskScope): boolean {
  if (!workspace.isCrowded) return false;
  const hasTable = tablesBelow.get(plan) ?? [];
  tablesBelow.set(plan, hasTable);
  for (const node of plan.slice(hasTable.length, ref + 1)) {
    hasTable.push(TABLE_KINDS.has(node.kind) || inputsOf(node).some((input) => hasTable[input]));
  }
  return hasTable[ref];
}

/**
 * For inputs that are read in turn, while a table that the earlier ones filled is kept waiting. In a long chain such
 * tables add up, so once the pool is crowded the later inputs are made first, into spools. The rows are the same, and
 * in the same order, either way.
 */
export async function inTurn(refs: readonly NodeRef[], task: TaskScope): Promise<Input[]> {
  const inputs: Input[] = [];
  for (const ref of refs)
    inputs.push(inputs.length > 0 && wouldCrowd(ref, task) ? (await spool(ref, task)).empty() : ref);
  return inputs;
}

export async function spool(ref: NodeRef, task: TaskScope): Promise<RowSpool> {
  const rows = new RowSpool(task.workspace);
  await task.run(ref, into(rows));
  return rows.seal();
}

export function send(input: Input, downstream: Downstream, task: TaskScope): Promise<void> {
  if (typeof input === 'number') return task.run(input, downstream);
  return new Pipeline(downstream, task.code.classes).feedAll(input);
}

/** The run of steps that ends at a node, and the node below them. */
export function peelSteps(ref: NodeRef, task: TaskScope): { from: NodeRef; steps: Fragment[] } {
  const steps: Fragment[] = [];
  let from = ref;
  for (let node = task.plan[from]; node.kind === 'step'; node = task.plan[from]) {
    steps.push(stepFragment(node.step, task.code));
    from = node.input;
  }
  return { from, steps: steps.reverse() };
}
