import { exportBlock } from './cache/transfers.js';
import type { JobAttempt } from './job-attempt.js';
import { prepareToRecompute } from './prepare-lineage.js';
import { shuffleTasks } from './shuffle/shuffle-tasks.js';
import { Stage } from './stage.js';
import type { MissingInput, TaskSet } from './task-set.js';

/** Runs a stage. Whatever its tasks find missing, such as an earlier stage's output, is made on demand. */
export function runStage(jobAttempt: JobAttempt, taskSet: TaskSet): Promise<void> {
  return new Stage(jobAttempt, taskSet, (missing) =>
    Promise.all(missing.map((input) => meet(jobAttempt, input))),
  ).run();
}

function meet(jobAttempt: JobAttempt, input: MissingInput): Promise<void> {
  switch (input.kind) {
    case 'wait':
      return input.released;
    case 'shuffle':
      return jobAttempt.share(`shuffle ${input.level.id}`, () =>
        runStage(jobAttempt, shuffleTasks(input, jobAttempt.services)),
      );
    case 'physical':
      return jobAttempt.share(`physical ${input.node.id}`, () => prepareToRecompute(jobAttempt, input.node));
    case 'export':
      return jobAttempt.share(`export ${input.blocks.keyOf(input.partition)}`, () =>
        runStage(jobAttempt, exportBlock(input.node, input.blocks, [input.partition], jobAttempt.services)),
      );
  }
}
