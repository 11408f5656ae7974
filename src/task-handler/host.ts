import type { StoreRequests } from '../protocol/request-counts.js';
import type { Printed } from '../protocol/task.js';
import type { ObjectStore } from '../storage/object-store.js';
import type { ReaderThread } from './reader-thread/reader-thread.js';

/** What a container's entry point gives the handler. */
export interface Host {
  readonly store: ObjectStore;
  /** An existing folder of this container's own, for spills and unpacked packages. */
  readonly tempDir: string;
  readonly readerThread: ReaderThread;
  /** Passes output to the driver at once. Without it, output rides in the reply. */
  readonly print?: (printed: Printed) => void;
  /** Tells the driver how many records the running task has got through, where the backend can. */
  readonly reportRecords?: (records: number) => void;
  /** Rejects if the task must stop now. It then cleans up and replies, though its code may still be running. */
  readonly interruption?: Promise<never>;
}

/** The running totals of both threads. */
export function requestsOf({ store, readerThread }: Pick<Host, 'store' | 'readerThread'>): StoreRequests {
  return { ...store.requests, get: store.requests.get + readerThread.requests.get };
}
