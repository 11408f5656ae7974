import type { ClassResolver } from '../protocol/class-resolver.js';
import type { TaskWarning } from '../protocol/task.js';
import type { ObjectStore } from '../storage/object-store.js';

/** What a reader or writer needs of the task that runs it. */
export interface FormatEnvironment {
  readonly store: ObjectStore;
  readonly classes: ClassResolver;
  readonly tempDir: string;
  readonly memoryMb: number;
  warn(warning: TaskWarning): void;
}

/** Enough to read text, which the driver does too. */
export type ReadEnvironment = Pick<FormatEnvironment, 'store' | 'warn'>;
