import { CheckpointError } from '../../errors.js';
import { identityOf } from '../plan/partitioner.js';
import { lineageOf, type RddNode } from '../plan/rdd-node.js';
import { reopenToRepair, resumeIfSaved } from './checkpoint/resume.js';
import type { JobAttempt } from './job-attempt.js';
import { planningFor } from './planning.js';
import { liveParentsOf, stateOf } from './rdd-state.js';
import { shufflesInto } from './shuffle/shuffle.js';

/** Finds the partitions of an RDD and of its ancestors, as far up as the checkpoints that can be resumed. */
export async function prepareLineage(jobAttempt: JobAttempt, root: RddNode): Promise<RddNode[]> {
  const mayResume = (node: RddNode): boolean => stateOf(node).checkpoint?.state.status === 'resumable';
  const reachable = (): RddNode[] => lineageOf(root, (node) => (mayResume(node) ? [] : liveParentsOf(node)));
  let lineage = reachable();
  // From the bottom up, so that nothing above a resumed checkpoint is even looked at.
  for (; lineage.some(mayResume); lineage = reachable()) {
    for (const node of lineage.filter(mayResume)) await resumeIfSaved(jobAttempt, node);
  }
  for (const node of lineage) if (!node.partitioning) await choosePhysical(jobAttempt, node);
  return lineage;
}

/** For an RDD that has no physical operator, although its partitioning is known: it was resumed, and now a part is lost. */
export async function prepareToRecompute(jobAttempt: JobAttempt, node: RddNode): Promise<void> {
  await reopenToRepair(jobAttempt, node);
  for (const parent of node.parents) await prepareLineage(jobAttempt, parent);
  await choosePhysical(jobAttempt, node);
}

function choosePhysical(jobAttempt: JobAttempt, node: RddNode): Promise<void> {
  return jobAttempt.services.claims.exclusively(
    `physical ${node.id}`,
    () => node.physical !== undefined,
    async () => {
      const physical = await node.logical.physical(node.parents, planningFor(jobAttempt, node));
      const { partitions, partitioner } = physical;
      if (
        node.partitioning &&
        (node.partitions !== partitions || identityOf(node.partitioner) !== identityOf(partitioner))
      ) {
        throw new CheckpointError(
          `A lost part of checkpoint '${stateOf(node).checkpoint?.target.name}' cannot be recomputed, because its lineage now ` +
            'gives other partitions. Delete it with sc.deleteCheckpoint() and run again.',
        );
      }
      node.physical = physical;
      for (const shuffle of shufflesInto(node)) shuffle.validAt = jobAttempt.services.counters.epoch;
      node.partitioning = { partitions, partitioner };
    },
  );
}
