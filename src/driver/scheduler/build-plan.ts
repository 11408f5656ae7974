import type { NodeRef, StoredBlock } from '../../protocol/plan.js';
import type { Recipe } from '../lineage/rdd-node.js';
import type { BlockSet } from '../persistence/block-set.js';
import type { Checkpoint } from '../persistence/checkpoint.js';
import { abandonCheckpoint } from './changed-input.js';
import type { Holding } from './holding.js';
import type { PlanBuilder } from './plan-builder.js';
import type { Services } from './services.js';
import type { ShuffleRead, Survey, Visit } from './survey.js';

/** Turns a survey with no needs left into plan nodes, and gives the last. */
export function buildPlan({ visits }: Survey, plan: PlanBuilder, services: Services): NodeRef {
  const refs = new Map<Visit, NodeRef>();
  const refOf = (input: Visit | ShuffleRead): NodeRef => {
    if (!('shuffle' in input)) return refs.get(input) as NodeRef;
    plan.holdings.add(input.level);
    return plan.add({ kind: 'shuffle', segments: input.shuffle.reducerInput(input.level, input.partition) });
  };
  let ref = -1;
  for (const visit of visits) {
    const { node, partition, source, keep, checkpoint } = visit;
    const id = { rddId: node.id, partition };
    if (source.from === 'memory') ref = plan.add({ kind: 'cached', key: source.blocks.keyOf(partition) });
    else if (source.from === 'object') ref = readObject(plan, source.block, source.holding);
    else {
      ref = (node.recipe as Recipe).plan(plan, source.inputs.map(refOf), partition);
      plan.computed.push(id);
    }
    if (node.blocks) {
      const hit = source.from === 'memory' || (source.from === 'object' && source.holding === node.blocks);
      (hit ? plan.cacheHits : plan.cacheMisses).push(id);
    }
    if (keep?.memory || keep?.object) ref = keepBlock(plan, ref, partition, keep, services);
    if (checkpoint) ref = writePart(plan, ref, visit, checkpoint, services);
    refs.set(visit, ref);
  }
  return ref;
}

export function readObject(plan: PlanBuilder, { uri, bytes, checksum }: StoredBlock, holding: Holding): NodeRef {
  plan.holdings.add(holding);
  return plan.add({ kind: 'stored', block: { uri, bytes, checksum } });
}

export function keepBlock(
  plan: PlanBuilder,
  input: NodeRef,
  partition: number,
  { blocks, memory, object }: { blocks: BlockSet; memory: boolean; object: boolean },
  { janitor }: Services,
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
    if (blocks.retired) void janitor.delete(stored ? [uri] : []);
    else blocks.record(partition, stored, memory ? { slot, bytes: kept.memoryBytes } : undefined);
  });
  return ref;
}

function writePart(
  plan: PlanBuilder,
  input: NodeRef,
  { node, partition }: Visit,
  checkpoint: Checkpoint,
  services: Services,
): NodeRef {
  const uri = plan.writes(`${checkpoint.folder}/part-${String(partition).padStart(5, '0')}-${plan.attemptId}`);
  checkpoint.started = true;
  const ref = plan.add({ kind: 'keep', input, object: { uri, durable: checkpoint.durable } });
  plan.onKept.set(ref, ({ object, rows }) => {
    if (!object || node.checkpoint !== checkpoint) return;
    if (!checkpoint.record(partition, { uri, rows, ...object })) abandonCheckpoint(node, services);
  });
  return ref;
}
