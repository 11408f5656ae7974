import type { TaskInputLost } from '../../protocol/task.js';

export type LossReason = TaskInputLost['reason'];

/** The driver's record of the objects in one folder, which may turn out to be gone. */
export interface ObjectOwner {
  readonly folder: string;
  uris(): string[];
  /** Throws if they cannot be made again. */
  forget(uris: ReadonlySet<string>, reason: LossReason): void;
}
