import type { TaskInputLost } from '../../protocol/task.js';
import type { ObjectStore } from '../../storage/object-store.js';

export type LossReason = TaskInputLost['reason'];

/** The driver's record of the objects in one folder, which may turn out to be gone. */
export interface ObjectOwner {
  readonly folder: string;
  uris(): string[];
  /** Throws if they cannot be made again. */
  forget(uris: ReadonlySet<string>, reason: LossReason): void;
}

/** One missing object is seldom alone, as when a lifecycle rule has fired, so its whole folder is checked at once. */
export async function forgetLost(
  owner: ObjectOwner,
  uri: string,
  reason: LossReason,
  store: ObjectStore,
): Promise<void> {
  const absent = new Set(reason === 'missing' ? owner.uris() : []);
  if (absent.has(uri)) for await (const object of store.list(owner.folder)) absent.delete(object.uri);
  else absent.clear();
  owner.forget(absent.add(uri), reason);
}
