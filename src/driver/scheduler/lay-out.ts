import { CheckpointError } from '../../protocol/errors.js';
import type { FileProbe } from '../../protocol/files.js';
import type { FileEnvironment } from '../files/environment.js';
import { identityOf } from '../lineage/partitioner.js';
import { lineageOf, type Planning, type RddNode } from '../lineage/rdd-node.js';
import { resumeIfSaved } from '../persistence/checkpointing.js';
import { collectPartitions } from './results.js';
import type { Round } from './round.js';
import { runWork } from './run-work.js';
import type { Services } from './services.js';
import { upTo } from './work.js';

/** Finds the partitions of an RDD and of its ancestors, as far up as the checkpoints that can be resumed. */
export async function layOut(round: Round, root: RddNode): Promise<RddNode[]> {
  const mayResume = ({ checkpoint }: RddNode): boolean => checkpoint?.target.resumable === true && !checkpoint.looked;
  const reachable = (): RddNode[] => lineageOf(root, (node) => (mayResume(node) ? [] : node.liveParents));
  let lineage = reachable();
  // From the bottom up, so that nothing above a resumed checkpoint is even looked at.
  for (; lineage.some(mayResume); lineage = reachable()) {
    for (const node of lineage.filter(mayResume)) await resumeIfSaved(round, node);
  }
  for (const node of lineage) if (!node.layout) await makeRecipe(round, node);
  return lineage;
}

/** For an RDD that has no recipe, although its layout is known: it was resumed, and now a part is lost. */
export async function workOutRecipe(round: Round, node: RddNode): Promise<void> {
  for (const parent of node.parents) await layOut(round, parent);
  await makeRecipe(round, node);
}

function makeRecipe(round: Round, node: RddNode): Promise<void> {
  return round.services.claims.exclusively(
    `recipe ${node.id}`,
    () => node.recipe !== undefined,
    async () => {
      const recipe = await node.definition.recipe(node.parents, planningFor(round, node));
      const { partitions, partitioner } = recipe;
      if (node.layout && (node.partitions !== partitions || identityOf(node.partitioner) !== identityOf(partitioner))) {
        throw new CheckpointError(
          `A lost part of checkpoint '${node.checkpoint?.target.name}' cannot be recomputed, because its lineage now ` +
            'gives other partitions. Delete it with sc.deleteCheckpoint() and run again.',
        );
      }
      for (const shuffle of recipe.shuffles ?? []) if (shuffle) shuffle.validAt = round.services.counters.epoch;
      node.recipe = recipe;
      node.layout = { partitions, partitioner };
    },
  );
}

/** `round` is asked only when there are probes to run: a save begins before its job does. */
export function fileEnvironment(services: Services, node: RddNode, round: () => Round): FileEnvironment {
  const { store, root, remote, parallelism, memoryMb } = services.backend;
  async function runProbes(probes: readonly FileProbe[]): Promise<unknown[]> {
    const answers: unknown[] = [];
    await runWork(round(), {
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

export function planningFor(round: Round, node: RddNode): Planning {
  return {
    measure: (parent, wrap) => collectPartitions(round, parent, { stage: planningStage(node), wrap }),
    files: fileEnvironment(round.services, node, () => round),
  };
}
