import type { Condition } from '../../protocol/condition.js';
import { nothingSkipped } from '../../protocol/files.js';
import { keyOfNeed, type Need, partOf } from '../../protocol/need.js';
import type { NodeRef, PlanNode } from '../../protocol/plan.js';
import type { CallSite } from '../closure/call-site.js';
import type { ScanData } from '../insight/scan-log.js';
import { describeNeed, describeSkipped } from '../plan/optimizer/describe.js';
import type { Demand } from '../plan/optimizer/flow.js';
import { namesAField } from '../plan/optimizer/needs.js';
import type { PlanBuilder } from '../plan/plan-builder.js';
import type { RddNode } from '../plan/rdd-node.js';
import type { Services } from './services.js';

// Tells the report what the optimizer left out.

/** It holds no RDD, so the report keeps no cached data alive. */
class NotedScan {
  readonly counts = nothingSkipped();
  tasks = 0;
  readonly #rdd: { readonly rddId: number; readonly name?: string };
  readonly #site: CallSite;

  constructor(
    { id, name, site }: RddNode,
    readonly from: 'files' | 'cache' | 'shuffle',
    readonly need: Need,
    readonly condition?: Condition,
  ) {
    this.#rdd = { rddId: id, name };
    this.#site = site;
  }

  describe(): ScanData {
    const { operator, location } = this.#site;
    return {
      ...this.#rdd,
      location,
      from: this.from === 'files' ? operator : `${this.from} of ${operator}`,
      fields: describeNeed(this.need, this.from === 'files'),
      skipped: describeSkipped(this.condition, this.counts),
    };
  }
}

export function noteFileScan(
  plan: PlanBuilder,
  ref: NodeRef,
  rdd: RddNode,
  demand: Demand,
  { insight }: Services,
): void {
  if (!rdd.physical?.source?.readsRecords) return;
  const { split, scan } = plan.nodes[ref] as PlanNode & { kind: 'files' };
  const need = split.withPath ? partOf(demand.need, '1') : demand.need;
  plan.onDone.push(({ skipped = [] }) => {
    const key = `files ${rdd.id} ${keyOfNeed(need)} ${JSON.stringify(scan?.condition)}`;
    const noted = insight.scans.entry(key, () => new NotedScan(rdd, 'files', need, scan?.condition));
    const { counts } = noted;
    for (const [node, found] of skipped) {
      if (node !== ref) continue;
      for (const count of Object.keys(counts) as (keyof typeof counts)[]) counts[count] += found[count];
    }
    if (++noted.tasks === rdd.physical?.source?.splits?.length) insight.noteScanned(rdd.id, counts);
  });
}

/** Rows that are no records, or that are needed whole for no reason worth telling, are left out of the report. */
export function noteStoredScan(rdd: RddNode, from: 'cache' | 'shuffle', need: Need, { insight }: Services): void {
  if (namesAField(need))
    insight.scans.entry(`${from} ${rdd.id} ${keyOfNeed(need)}`, () => new NotedScan(rdd, from, need));
}
