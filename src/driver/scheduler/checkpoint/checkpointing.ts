import { LostPartsError } from '../../../storage/checkpoint/catalog.js';
import { fingerprintOf } from '../../plan/fingerprint.js';
import type { RddNode } from '../../plan/rdd-node.js';
import { askedBy } from '../demands.js';
import type { JobAttempt } from '../job-attempt.js';
import { planningFor } from '../planning.js';
import { stateOf } from '../rdd-state.js';
import { runStage } from '../stage.js';
import { upTo } from '../task-set.js';
import type { Checkpoint } from './checkpoint.js';
import { commitIfWhole } from './commit.js';

/** How often a job writes parts again that were gone by the time of their commit. */
const MAX_REWRITES = 3;

/** Writes whichever parts the job did not, commits the manifest, and cuts the lineage. */
export async function completeCheckpoint(jobAttempt: JobAttempt, node: RddNode): Promise<void> {
  const checkpoint = stateOf(node).checkpoint as Checkpoint;
  for (let rewrites = 0; checkpoint.state.status !== 'saved'; ) {
    await runStage(jobAttempt, {
      kind: 'checkpoint',
      key: `checkpoint ${node.id}`,
      node,
      site: node.site,
      partitions: upTo(node.partitions).filter((partition) => !checkpoint.parts.has(partition)),
      computes: true,
      asks: askedBy(node, node.site, jobAttempt.services),
      isDone: (partition) => checkpoint.parts.has(partition),
      output: () => ({ to: 'nowhere' }),
    });
    if (!checkpoint.durable)
      node.frozenFingerprint ??= await fingerprintOf(node, (each) => planningFor(jobAttempt, each));
    jobAttempt.throwIfEnded();
    try {
      await commitIfWhole(node, checkpoint, jobAttempt.job.site, jobAttempt.services);
    } catch (error) {
      if (!(error instanceof LostPartsError)) throw error;
      checkpoint.forget(new Set(error.uris), 'missing');
      if (++rewrites > MAX_REWRITES) throw error;
    }
  }
}
