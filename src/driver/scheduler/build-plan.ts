import type { NodeRef, StoredBlock } from '../../protocol/plan.js';
import type { ObjectOwner } from '../plan/object-owner.js';
import type { PlanBuilder } from '../plan/plan-builder.js';
import type { PhysicalOperator } from '../plan/rdd-node.js';
import type { BlockSet } from './cache/block-set.js';
import { abandonCheckpoint } from './changed-input.js';
import type { Checkpoint } from './checkpoint/checkpoint.js';
import type { PartitionRead, Placement, ShuffleRead } from './placement.js';
import { stateOf } from './rdd-state.js';
import type { Services } from './services.js';

/** Turns a placement with no missing input into plan nodes, and gives the last. */
export function buildPlan({ reads }: Placement, plan: PlanBuilder, services: Services): NodeRef {
  const refs = new Map<PartitionRead, NodeRef>();
  const refOf = (input: PartitionRead | ShuffleRead): NodeRef => {
    if (!('shuffle' in input)) return refs.get(input) as NodeRef;
    return input.shuffle.read(plan, input.level, input.partition);
  };
  let ref = -1;
  for (const read of reads) {
    const { node, partition, source, keep, checkpoint } = read;
    const id = { rddId: node.id, partition };
    if (source.from === 'memory') ref = plan.add({ kind: 'cached', key: source.blocks.keyOf(partition) });
    else if (source.from === 'object') ref = readObject(plan, source.block, source.owner);
    else {
      ref = (node.physical as PhysicalOperator).plan(plan, source.inputs.map(refOf), partition);
      plan.computed.push(id);
    }
    const { blocks } = stateOf(node);
    if (blocks) {
      const hit = source.from === 'memory' || (source.from === 'object' && source.owner === blocks);
      (hit ? plan.cacheHits : plan.cacheMisses).push(id);
    }
    if (keep?.memory || keep?.object) ref = keepBlock(plan, ref, partition, keep, services);
    if (checkpoint) ref = writePart(plan, ref, read, checkpoint, services);
    refs.set(read, ref);
  }
  return ref;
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
  plan.onKept.set(ref, (kept) => {
    const stored = kept.object && { uri, ...kept.object };
    reclaimer.noteStored(stored?.bytes ?? 0);
    if (blocks.retired) void cleaner.delete(stored ? [uri] : []);
    else blocks.record(partition, stored, memory ? { slot, bytes: kept.memoryBytes } : undefined);
  });
  return ref;
}

function writePart(
  plan: PlanBuilder,
  input: NodeRef,
  { node, partition }: PartitionRead,
  checkpoint: Checkpoint,
  services: Services,
): NodeRef {
  const uri = plan.writes(`${checkpoint.folder}/part-${String(partition).padStart(5, '0')}-${plan.attemptId}`);
  checkpoint.noteWriting();
  const ref = plan.add({ kind: 'keep', input, object: { uri, durable: checkpoint.durable } });
  plan.onKept.set(ref, ({ object, rows }) => {
    if (!object || stateOf(node).checkpoint !== checkpoint) return;
    if (!checkpoint.record(partition, { uri, rows, ...object })) abandonCheckpoint(node, services);
  });
  return ref;
}
