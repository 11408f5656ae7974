import { InputError, LimitError, StorageError, TaskError } from '../../errors.js';
import type { RemoteError } from '../../protocol/remote-error.js';
import type { TaskFailure, TaskInputLost } from '../../protocol/task.js';
import type { ObjectStore } from '../../storage/object-store.js';
import type { InvokeError } from '../backends/backend.js';
import type { LossReason, ObjectOwner } from '../plan/object-owner.js';
import type { PlanBuilder } from '../plan/plan-builder.js';
import type { Unanswered } from './attempt.js';
import type { JobAttempt } from './job-attempt.js';
import type { TaskSet } from './task-set.js';

/** Makes the driver forget what a task found lost, so that its next placement has it made again. */
export async function forgetInput(
  { objects, reason }: TaskInputLost,
  plan: PlanBuilder,
  jobAttempt: JobAttempt,
): Promise<void> {
  for (const uri of objects) {
    // Checkpoints of one name share a folder.
    const owners = [...plan.owners].filter(({ folder }) => uri.startsWith(`${folder}/`));
    if (owners.length > 0) {
      await jobAttempt.share(`forget ${reason === 'missing' ? owners[0].folder : uri}`, async () => {
        for (const owner of owners) await forgetLost(owner, uri, reason, jobAttempt.services.backend.store);
      });
    } else await jobAttempt.share(`restage ${uri}`, () => restage(uri, plan));
  }
}

/** One missing object is seldom alone, as when a lifecycle rule has fired, so its whole folder is checked at once. */
async function forgetLost(owner: ObjectOwner, uri: string, reason: LossReason, store: ObjectStore): Promise<void> {
  const absent = new Set(reason === 'missing' ? owner.uris() : []);
  if (absent.has(uri)) for await (const object of store.list(owner.folder)) absent.delete(object.uri);
  else absent.clear();
  owner.forget(absent.add(uri), reason);
}

async function restage(uri: string, { restagers }: PlanBuilder): Promise<void> {
  for (const input of restagers) if (await input.restage(uri)) return;
  throw new InputError(
    `${uri} was there when the job was planned, and is gone now. Read the path again to see its present files.`,
  );
}

export function keepsLosingInput({ objects, blocks, reason }: TaskInputLost, partition: number): Error {
  return new StorageError(
    `The input of partition ${partition} is ${reason} each time it is made again (${objects[0] ?? `block ${blocks[0]}`}). ` +
      'Check that nothing else empties the ephemeral store.',
  );
}

export function messageOf(failure: TaskFailure | Unanswered): string {
  return failure.status === 'unanswered' ? failure.error.message : `${failure.error.name}: ${failure.error.message}`;
}

/** What killed a container from outside any task's own flow, such as a rejection that nothing awaited. */
function strayError({ details: { cause } }: InvokeError): RemoteError | undefined {
  return cause instanceof Error || typeof (cause as RemoteError)?.message !== 'string'
    ? undefined
    : (cause as RemoteError);
}

/** What the action rejects with when a task has failed for good. */
export function finalError(
  failure: TaskFailure | Unanswered,
  taskSet: TaskSet,
  partition: number,
  attempts: number,
  jobAttempt: JobAttempt,
): Error {
  const { shipper } = jobAttempt.services;
  if (failure.status === 'unanswered' && failure.error.fault === 'fatal') return failure.error;
  const thrown = failure.status === 'unanswered' ? strayError(failure.error) : failure.error;
  const remote = thrown && shipper.locateError(thrown);
  if (remote?.name === 'LimitError') return new LimitError(remote.message);
  const where = remote?.location ? `\n    at ${remote.location}` : '';
  const record = failure.status === 'failed' && failure.place ? `\n    on ${failure.place}` : '';
  const tries = `${attempts} attempt${attempts === 1 ? '' : 's'}`;
  const message = `${messageOf(failure)}${where}${record}\n    in partition ${partition} of ${taskSet.site.operator} at ${taskSet.site.location}, after ${tries}`;
  const cause = thrown ? shipper.reviveError(thrown) : failure.error;
  const error = new TaskError(message, { partition, attempts, cause });
  // The scheduler's own frames would tell the user nothing.
  error.stack = `${error.name}: ${message}`;
  return error;
}
