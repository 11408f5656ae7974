import type { TaskInputLost } from '../protocol/task.js';

/** Ends a task whose input is gone, so that the driver can make it again. */
export class InputLost extends Error {
  readonly outcome: TaskInputLost;

  constructor(reason: TaskInputLost['reason'], lost: { blocks?: readonly string[]; objects?: readonly string[] }) {
    super(`An input of the task is ${reason}.`);
    this.outcome = { status: 'lost', reason, blocks: lost.blocks ?? [], objects: lost.objects ?? [] };
  }
}
