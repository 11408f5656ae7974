import { fieldsIn } from '../../../protocol/condition.js';
import type { InputSplit } from '../../../protocol/files.js';
import { fieldsOf, type Need, partOf } from '../../../protocol/need.js';
import type { NodeRef, Scan } from '../../../protocol/plan.js';
import type { PlanBuilder } from '../plan-builder.js';
import type { RddNode } from '../rdd-node.js';
import type { Demand } from './flow.js';
import { summaryOf } from './functions/summary.js';
import { covers, SURFACE } from './needs.js';
import { takesData, traitsOf } from './traits.js';

// The changes that the optimizer makes to a task's plan. Each only permits a task to do less.

export function scanOf({ withPath }: InputSplit, { need, condition }: Demand): Scan {
  const fields = fieldsOf(withPath ? partOf(need, '1') : need)?.map(([name]) => name);
  return { fields, condition: withPath ? undefined : condition };
}

/** For rows that come out of columns: only so much of them is built. */
export function narrowed(plan: PlanBuilder, input: NodeRef, { need, condition: tested, lent }: Demand): NodeRef {
  // Only a cache has vectors to lend.
  const isCached = plan.nodes[input].kind === 'cached';
  // A file's reader has the condition already.
  const isScreened = tested && plan.nodes[input].kind !== 'files' && fieldsIn(tested, 'comparison').length > 0;
  const step = {
    op: 'narrow',
    need,
    condition: isScreened ? tested : undefined,
    lent: isCached ? lent : undefined,
  } as const;
  return need.use === 'whole' && !isScreened ? input : plan.add({ kind: 'step', input, step });
}

/** For rows that are about to be stored: the rest of them is cut off. */
export function projected(plan: PlanBuilder, input: NodeRef, need: Need): NodeRef {
  return need.use === 'whole' ? input : plan.add({ kind: 'step', input, step: { op: 'project', need } });
}

/**
 * Whether values may be cut down before a map task combines them, rather than after. That copies them, but a copy is not
 * `===` its original, and a change to it does not reach the other rows that hold the same object.
 */
export const projectsBeforeCombining = (reader: RddNode): boolean =>
  traitsOf(reader).onlyReads && !(reader.code && summaryOf(reader.code, 0, takesData(reader)).tellsCopies);

/** Tells the node that an RDD's operator has just added what is asked of its rows. */
export function refine(plan: PlanBuilder, ref: NodeRef, rdd: RddNode, demand: Demand): void {
  const node = plan.nodes[ref];
  if (node.kind === 'files') plan.nodes[ref] = { ...node, scan: scanOf(node.split, demand) };
  if (node.kind !== 'step' || !('code' in node.step) || node.step.op === 'lookup' || !rdd.code) return;
  const isData = takesData(rdd);
  const summary = summaryOf(rdd.code, 0, isData);
  const [looksAt] = summary.needs(SURFACE);
  const peeks =
    node.step.op === 'filter' &&
    isData &&
    summary.onlyReads &&
    looksAt.use === 'parts' &&
    !covers(looksAt, demand.need);
  const step = {
    ...node.step,
    ...(summary.quickened && { code: plan.ship(summary.quickened) }),
    ...(peeks && { peek: { looksAt, passesOn: demand.need } }),
  };
  plan.nodes[ref] = { ...node, step };
}
