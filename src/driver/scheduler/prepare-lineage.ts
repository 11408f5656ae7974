import { CheckpointError } from '../../errors.js';
import type { FileProbe } from '../../protocol/files.js';
import type { FileEnvironment } from '../files/environment.js';
import { identityOf } from '../plan/partitioner.js';
import { lineageOf, type Planning, type RddNode } from '../plan/rdd-node.js';
import { resumeIfSaved } from './checkpoint/checkpointing.js';
import type { JobAttempt } from './job-attempt.js';
import { collectPartitions } from './results.js';
import { runStage } from './run-stage.js';
import type { Services } from './services.js';
import { upTo } from './task-set.js';

/** Finds the partitions of an RDD and of its ancestors, as far up as the checkpoints that can be resumed. */
export async function prepareLineage(jobAttempt: JobAttempt, root: RddNode): Promise<RddNode[]> {
  const mayResume = ({ checkpoint }: RddNode): boolean => checkpoint?.target.resumable === true && !checkpoint.looked;
  const reachable = (): RddNode[] => lineageOf(root, (node) => (mayResume(node) ? [] : node.liveParents));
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
          `A lost part of checkpoint '${node.checkpoint?.target.name}' cannot be recomputed, because its lineage now ` +
            'gives other partitions. Delete it with sc.deleteCheckpoint() and run again.',
        );
      }
      for (const shuffle of physical.shuffles ?? []) if (shuffle) shuffle.validAt = jobAttempt.services.counters.epoch;
      node.physical = physical;
      node.partitioning = { partitions, partitioner };
    },
  );
}

/** `jobAttempt` is asked only when there are probes to run: a save begins before its job does. */
export function fileEnvironment(services: Services, node: RddNode, jobAttempt: () => JobAttempt): FileEnvironment {
  const { store, root, remote, parallelism, memoryMb } = services.backend;
  async function runProbes(probes: readonly FileProbe[]): Promise<unknown[]> {
    const answers: unknown[] = [];
    await runStage(jobAttempt(), {
      ...planningStage(node),
      node,
      partitions: upTo(probes.length),
      computes: false,
      output: (_, __, index) => ({ to: 'probe', probe: probes[index] }),
      accept(answer, index) {
        answers[index] = answer;
      },
    });
    return answers;
  }
  return { store, root, remote, parallelism, memoryMb, warn: services.warn, runProbes };
}

const planningStage = ({ id, site }: RddNode) => ({ kind: 'plan', key: `plan ${id}`, site }) as const;

export function planningFor(jobAttempt: JobAttempt, node: RddNode): Planning {
  return {
    measure: (parent, wrap) => collectPartitions(jobAttempt, parent, { stage: planningStage(node), wrap }),
    files: fileEnvironment(jobAttempt.services, node, () => jobAttempt),
  };
}
