import { exportBlock } from '../persistence/transfers.js';
import { shuffleWork } from '../shuffle/shuffle-work.js';
import { workOutRecipe } from './lay-out.js';
import type { Round } from './round.js';
import { Stage } from './stage.js';
import type { Need, Work } from './work.js';

/** Runs a stage. Whatever its tasks find missing, such as an earlier stage's output, is made on demand. */
export function runWork(round: Round, work: Work): Promise<void> {
  return new Stage(round, work, (needs) => Promise.all(needs.map((need) => meet(round, need)))).run();
}

function meet(round: Round, need: Need): Promise<void> {
  switch (need.kind) {
    case 'wait':
      return need.released;
    case 'shuffle':
      return round.share(`shuffle ${need.level.id}`, () => runWork(round, shuffleWork(need, round.services)));
    case 'recipe':
      return round.share(`recipe ${need.node.id}`, () => workOutRecipe(round, need.node));
    case 'export':
      return round.share(`export ${need.blocks.keyOf(need.partition)}`, () =>
        runWork(round, exportBlock(need.node, need.blocks, [need.partition], round.services)),
      );
  }
}
