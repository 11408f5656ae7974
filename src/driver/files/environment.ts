import type { FileProbe } from '../../protocol/files.js';
import type { ObjectStore } from '../../storage/object-store.js';

/** What planning a read or committing a save needs of the context. */
export interface FileEnvironment {
  readonly store: ObjectStore;
  /** The context's own folder in the ephemeral store. */
  readonly root: string;
  /** Whether tasks run where the driver's disk cannot be reached. */
  readonly remote: boolean;
  readonly parallelism: number;
  readonly memoryMb: number;
  warn(message: string): void;
  /** Runs one task for each. */
  runProbes(probes: readonly FileProbe[]): Promise<unknown[]>;
}
