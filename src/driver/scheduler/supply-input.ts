import { exportBlock } from './cache/transfers.js';
import { completeCheckpoint } from './checkpoint/checkpointing.js';
import type { JobAttempt } from './job-attempt.js';
import { prepareToRecompute } from './prepare-lineage.js';
import { shuffleTasks } from './shuffle/shuffle-tasks.js';
import { runStage } from './stage.js';
import type { MissingInput } from './task-set.js';

/** Makes what a task has found missing, such as an earlier stage's output, or waits for whoever is making it. */
export function supplyInput(jobAttempt: JobAttempt, input: MissingInput): Promise<void> {
  switch (input.kind) {
    case 'wait':
      return input.released;
    case 'shuffle':
      return jobAttempt.share(`shuffle ${input.level.id}`, () =>
        runStage(jobAttempt, shuffleTasks(input, jobAttempt.services)),
      );
    case 'physical':
      return jobAttempt.share(`physical ${input.node.id}`, () => prepareToRecompute(jobAttempt, input.node));
    case 'checkpoint':
      return jobAttempt.share(`checkpoint ${input.node.id}`, () => completeCheckpoint(jobAttempt, input.node));
    case 'export':
      return jobAttempt.share(`export ${input.blocks.keyOf(input.partition)}`, () =>
        runStage(jobAttempt, exportBlock(input.node, input.blocks, [input.partition], jobAttempt.services)),
      );
  }
}
