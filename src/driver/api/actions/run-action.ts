import { EmptyRddError } from '../../../errors.js';
import type { Summary } from '../../../protocol/plan.js';
import type { CallSite } from '../../closure/call-site.js';
import type { PlanBuilder } from '../../plan/plan-builder.js';
import type { RddNode, Wrap } from '../../plan/rdd-node.js';
import { collectPartitions, type ResultOptions } from '../../scheduler/results.js';
import type { Handle } from '../handle.js';

export const summarising =
  (summaryOf: (plan: PlanBuilder) => Summary): Wrap =>
  (plan, input) =>
    plan.add({ kind: 'summary', input, summary: summaryOf(plan) });

/** One job of one result stage: all its rows, in order. */
export async function collectRows<R>(handle: Handle, site: CallSite, options?: ResultOptions): Promise<R[]> {
  return concat(
    await handle.engine.run(handle, {
      site,
      body: (jobAttempt) => collectPartitions(jobAttempt, handle.node, options),
    }),
  ) as R[];
}

export function collectSummaries<R>(
  rdd: Handle,
  site: CallSite,
  summaryOf: (plan: PlanBuilder) => Summary,
): Promise<R[]> {
  return collectRows(rdd, site, { wrap: summarising(summaryOf) });
}

/** Reads the lineage once its partitions are known, which most often takes no task. */
export function inspectLineage<R>(rdd: Handle, site: CallSite, read: (node: RddNode) => R): Promise<R> {
  return rdd.engine.run(rdd, { site, inspects: true, body: () => read(rdd.node) });
}

/** Several times quicker than `flat()`. */
export function concat<R>(parts: readonly R[][]): R[] {
  const all = parts[0] ?? [];
  for (let i = 1; i < parts.length; i++) for (const row of parts[i]) all.push(row);
  return all;
}

export function emptyError({ operator }: CallSite): EmptyRddError {
  return new EmptyRddError(
    `${operator} needs at least one record, but the RDD is empty. Check it with isEmpty() first.`,
  );
}
