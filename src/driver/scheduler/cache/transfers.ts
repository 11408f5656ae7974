import type { StoredBlock } from '../../../protocol/plan.js';
import type { RddNode } from '../../plan/rdd-node.js';
import { keepBlock, readObject } from '../build-plan.js';
import type { JobAttempt } from '../job-attempt.js';
import type { Services } from '../services.js';
import { runStage } from '../stage.js';
import type { TaskSet } from '../task-set.js';
import type { Block, BlockSet } from './block-set.js';

// Containers cannot reach one another, so a block goes from one to the next through the ephemeral store.

function transfer(
  node: RddNode,
  partitions: readonly number[],
): Pick<TaskSet, 'kind' | 'key' | 'node' | 'site' | 'partitions' | 'computes'> {
  return { kind: 'transfer', key: 'transfer', node, site: node.site, partitions, computes: false };
}

/** Has the containers that hold the blocks write them out. */
export function exportBlock(
  node: RddNode,
  blocks: BlockSet,
  partitions: readonly number[],
  services: Services,
): TaskSet {
  const blockAt = (partition: number): Block | undefined => blocks.blocks.get(partition);
  return {
    ...transfer(node, partitions),
    isDone: (partition) => !blockAt(partition)?.holders.length || blockAt(partition)?.object !== undefined,
    claim: (partition) => blocks.keyOf(partition),
    slot: (partition) => (blockAt(partition) as Block).holders[0],
    output(plan, _, partition) {
      const cached = plan.add({ kind: 'cached', key: blocks.keyOf(partition) });
      keepBlock(plan, cached, partition, { blocks, memory: false, object: true }, services);
      return { to: 'nowhere' };
    },
  };
}

/** Gives a second holder to each block of a replicated level that has only one. */
export async function replicate(jobAttempt: JobAttempt, node: RddNode, blocks: BlockSet): Promise<void> {
  const { services } = jobAttempt;
  const { slots } = services.backend.invoker;
  const blockAt = (partition: number): Block | undefined => blocks.blocks.get(partition);
  const isAlone = (partition: number): boolean =>
    blockAt(partition)?.holders.length === 1 && !blockAt(partition)?.tooLarge;
  const alone = (): number[] => [...blocks.blocks.keys()].filter(isAlone);
  if (slots < 2) return;

  // A second pass mends what a container's death or a lost object undid during the first.
  for (let pass = 0; pass < 2 && alone().length > 0; pass++) {
    await runStage(
      jobAttempt,
      exportBlock(
        node,
        blocks,
        alone().filter((partition) => !blockAt(partition)?.object),
        services,
      ),
    );
    await runStage(jobAttempt, {
      ...transfer(node, alone()),
      isDone: (partition) => !isAlone(partition) || !blockAt(partition)?.object,
      claim: (partition) => blocks.keyOf(partition),
      slot: (partition) => ((blockAt(partition) as Block).holders[0] + 1) % slots,
      output(plan, _, partition) {
        const stored = readObject(plan, blockAt(partition)?.object as StoredBlock, blocks);
        keepBlock(plan, stored, partition, { blocks, memory: true, object: false }, services);
        return { to: 'nowhere' };
      },
    });
  }
  if (blocks.level.useDisk) return;
  const carriers = [...blocks.blocks.values()].filter(({ holders }) => holders.length > 1);
  const uris = carriers.flatMap(({ object }) => (object ? [object.uri] : []));
  for (const block of carriers) block.object = undefined;
  await services.cleaner.delete(uris);
}
