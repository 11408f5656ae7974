import type { NodeRef, StoredBlock } from '../../protocol/plan.js';
import type { TaskSuccess } from '../../protocol/task.js';
import type { ObjectOwner } from '../plan/object-owner.js';
import { concatenated } from '../plan/operators/sources.js';
import { narrowed, refine } from '../plan/optimizer/rewrite.js';
import type { PlanBuilder } from '../plan/plan-builder.js';
import type { PhysicalOperator, RddNode } from '../plan/rdd-node.js';
import type { BlockSet } from './cache/block-set.js';
import { noteObserved } from './checkpoint/observations.js';
import { planPieces, planWhole } from './checkpoint/plan-pieces.js';
import { unitsOfPart } from './checkpoint/units.js';
import { noteFileScan, noteStoredScan } from './note-scans.js';
import type { PartitionRead, Placement, ShuffleRead } from './placement.js';
import { stateOf } from './rdd-state.js';
import type { Services } from './services.js';

/** Turns a placement with no missing input into plan nodes, and gives the last. */
export function buildPlan({ reads, shuffles, demands }: Placement, plan: PlanBuilder, services: Services): NodeRef {
  const refs = new Map<PartitionRead, NodeRef>();
  const refOf = (input: PartitionRead | ShuffleRead): NodeRef => {
    const output = 'dependency' in input ? shuffles.get(input) : undefined;
    const ref =
      output?.shuffle.read(plan, output.level, input.partition) ?? (refs.get(input as PartitionRead) as NodeRef);
    return demands && comesInColumns(input) ? narrowed(plan, ref, demands.asked(input)) : ref;
  };
  plan.onDone.push((success) => noteWhatWasRead(reads, refs, success, services));
  let ref = -1;
  for (const read of reads) {
    const { node, partition, source, keep, keeping } = read;
    const id = { rddId: node.id, partition };
    if (source.from === 'memory') ref = plan.add({ kind: 'cached', key: source.blocks.keyOf(partition) });
    else if (source.from === 'object') ref = readObject(plan, source.block, source.owner);
    else if (source.from === 'part')
      ref = concatenated(
        plan,
        unitsOfPart(source.part, source.owner).map((unit) => unit.plan(plan)),
      );
    else if (source.from === 'pieces') ref = planPieces(plan, source.keeping, source.pieces, services);
    else {
      const inputs = source.inputs.map(refOf);
      ref = (node.physical as PhysicalOperator).plan(plan, inputs, partition);
      if (demands && !inputs.includes(ref)) refine(plan, ref, node, demands.made(read));
      if (demands) noteFileScan(plan, ref, node, demands.made(read), services);
    }
    for (const step of computedBy(read)) plan.computed.push({ rddId: step.node.id, partition: step.partition });
    const { blocks } = stateOf(node);
    if (blocks) {
      if (demands) noteStoredScan(node, 'cache', demands.asked(read).need, services);
      const hit = source.from === 'memory' || (source.from === 'object' && source.owner === blocks);
      (hit ? plan.cacheHits : plan.cacheMisses).push(id);
    }
    if (keep?.memory || keep?.object) ref = keepBlock(plan, ref, partition, keep, services);
    if (keeping) ref = planWhole(plan, ref, keeping, services);
    refs.set(read, ref);
  }
  return reads.length > 0 ? refOf(reads[reads.length - 1]) : ref;
}

/** Whether its rows are built from columns, rather than handed on by an operator. */
function comesInColumns(read: PartitionRead | ShuffleRead): boolean {
  if ('dependency' in read || read.keep || read.keeping) return true;
  return read.source.from !== 'inputs' || read.source.inputs.length === 0;
}

/** The partitions of which a read computes some or all. */
function computedBy(read: PartitionRead): { readonly node: RddNode; readonly partition: number }[] {
  const { source } = read;
  const steps =
    source.from === 'pieces'
      ? new Set(source.pieces.flatMap(({ found, work }) => (found ? [] : [work.source ?? [], work.steps].flat())))
      : source.from === 'inputs'
        ? [read]
        : [];
  return [...steps].filter(({ node }) => !node.logical.hidden);
}

/** What a task read after it had kept a partition cannot have gone into that, nor into its inputs. */
function noteWhatWasRead(
  reads: readonly PartitionRead[],
  refs: ReadonlyMap<PartitionRead, NodeRef>,
  { observed, kept }: TaskSuccess,
  services: Services,
): void {
  if (!observed) return;
  const limits = new Map<PartitionRead | ShuffleRead, number>();
  for (const read of reads.toReversed()) {
    const limit = kept.find(({ node }) => node === refs.get(read))?.observed ?? limits.get(read) ?? observed.length;
    if (read.source.from !== 'inputs') continue;
    noteObserved(read.node, observed.slice(0, limit), services);
    for (const input of read.source.inputs) limits.set(input, Math.max(limit, limits.get(input) ?? 0));
  }
}

export function readObject(plan: PlanBuilder, { uri, bytes, checksum }: StoredBlock, owner: ObjectOwner): NodeRef {
  plan.owners.add(owner);
  return plan.add({ kind: 'stored', block: { uri, bytes, checksum } });
}

export function keepBlock(
  plan: PlanBuilder,
  input: NodeRef,
  partition: number,
  { blocks, memory, object }: { blocks: BlockSet; memory: boolean; object: boolean },
  { cleaner, reclaimer }: Services,
): NodeRef {
  const slot = plan.slot as number;
  const uri = `${blocks.folder}/${partition}-${plan.attemptId}`;
  if (memory) blocks.slots.add(slot);
  const ref = plan.add({
    kind: 'keep',
    input,
    memory: memory
      ? { group: blocks.group, key: blocks.keyOf(partition), encoded: !blocks.level.deserialized }
      : undefined,
    object: object ? { uri: plan.writes(uri), durable: false } : undefined,
  });
  plan.onDone.push((success) => {
    const kept = success.kept.find(({ node }) => node === ref);
    if (!kept) return;
    const stored = kept.object && { uri, ...kept.object };
    reclaimer.noteStored(stored?.bytes ?? 0);
    if (blocks.retired) void cleaner.delete(stored ? [uri] : []);
    else blocks.record(partition, stored, memory ? { slot, bytes: kept.memoryBytes } : undefined);
  });
  return ref;
}
