import type { Skipped } from './files.js';
import type { Observed } from './observations.js';
import type { TaskOutput, TaskPlan } from './plan.js';
import type { RemoteError } from './remote-error.js';
import type { StoreRequests } from './request-counts.js';

/** Driver and handler must agree on this. Raise it with any change to what they exchange. */
export const PROTOCOL_VERSION = 2;

/** What every task of one context shares. */
export interface ContextSettings {
  readonly id: string;
  /** The context's own folder in the ephemeral store. */
  readonly root: string;
  readonly memoryMb: number;
  readonly cacheMb: number;
  /** The driver's, for a container that does not inherit it, so that dates read the same on every backend. */
  readonly timeZone?: string;
}

/** The ids of the `perContainer` values and repeated classes that the driver can still use. A later one replaces it. */
export interface Census {
  readonly sequence: number;
  readonly alive: readonly string[];
}

export interface TaskRequest {
  readonly context: ContextSettings;
  readonly partition: number;
  /** Counts from 0. */
  readonly attempt: number;
  readonly plan: TaskPlan;
  readonly output: TaskOutput;
  /** By hash: the bytes, or `null` where they are in the store. */
  readonly assets: Readonly<Record<string, Uint8Array | null>>;
  /** The serialized closures that the plan and the output name. */
  readonly closures: readonly string[];
  /** The serialized closures of the classes whose instances the task may meet. */
  readonly classes: readonly string[];
  readonly census?: Census;
  /** RDDs whose cached blocks the container should drop first; `'all'` when the context stops. */
  readonly release?: readonly string[] | 'all';
}

/** Text that a task printed. */
export interface Printed {
  readonly stream: 'stdout' | 'stderr';
  readonly text: string;
}

/** Something for the user to know. The driver says each `key` once a job, with `{count}` in the text summed. */
export interface TaskWarning {
  readonly key: string;
  readonly text: string;
  readonly count?: number;
  /** If given, the warning is said only when two findings differ, with both for `{findings}`. */
  readonly finding?: { readonly id: string; readonly text: string };
}

/** A partition that a task kept. */
export interface KeptBlock {
  /** The index of its `keep` node in the plan. */
  readonly node: number;
  readonly rows: number;
  /** Absent if it was not asked to stay in memory, or did not fit. */
  readonly memoryBytes?: number;
  /** Of the encoded block, if it was written anywhere. */
  readonly object?: { readonly bytes: number; readonly checksum: number };
  /** How many entries of the task's `observed` came before it was whole. */
  readonly observed?: number;
}

export interface TaskSuccess {
  readonly status: 'done';
  /** Its form depends on the request's output. */
  readonly value: unknown;
  readonly rows: number;
  readonly kept: readonly KeptBlock[];
  /** By the index of a `files` node that had a condition. */
  readonly skipped?: readonly (readonly [node: number, counts: Skipped])[];
  /** An encoded block of `[accumulator id, addition]`. */
  readonly accumulators?: Uint8Array;
  /** What the user's code read by itself, if anything. */
  readonly observed?: readonly Observed[];
  /** Whether it read `taskContext().partition`. */
  readonly askedForPartition?: boolean;
  readonly warnings: readonly TaskWarning[];
}

/** The task's input is gone. The driver makes it again, and no attempt is spent. */
export interface TaskInputLost {
  readonly status: 'lost';
  /** Cached blocks, by key, and objects, by address. */
  readonly blocks: readonly string[];
  readonly objects: readonly string[];
  readonly reason: 'missing' | 'damaged';
}

export interface TaskFailure {
  readonly status: 'failed';
  readonly error: RemoteError;
  /** The file, and the line or row, of the record that it was thrown on. */
  readonly place?: string;
  /** False when trying again cannot help. */
  readonly retryable: boolean;
  /** The store was out of service. The driver waits, and no attempt is spent. */
  readonly outage?: boolean;
}

export type TaskOutcome = TaskSuccess | TaskInputLost | TaskFailure;

export interface TaskReply {
  readonly outcome: TaskOutcome;
  readonly containerId: string;
  readonly coldStart: boolean;
  readonly durationMs: number;
  readonly spilledBytes: number;
  readonly requests: StoreRequests;
  /** Keys of this context's blocks that the container evicted. */
  readonly evicted: readonly string[];
  /** Empty where the host passed output on as it came. */
  readonly printed: readonly Printed[];
}
