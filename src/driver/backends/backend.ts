import { BackendError } from '../../errors.js';
import type { Printed, TaskReply, TaskRequest } from '../../protocol/task.js';
import type { ObjectStore } from '../../storage/object-store.js';

/** Where tasks run: this machine, AWS Lambda, or LocalStack. */
export type BackendName = 'local' | 'aws' | 'localstack';

/**
 * Why an invocation gave no reply.
 * - `throttled`: it never ran, and fewer should be in flight.
 * - `unavailable`: an outage of the service or the network; it may have run, or may still be running.
 * - `undelivered`: its request or its reply could not pass through the store.
 * - `died`, `timeout`, `out-of-memory`: the container is gone, and its cache with it.
 * - `fatal`: no retry can help.
 */
export type InvokeFault = 'throttled' | 'unavailable' | 'undelivered' | 'died' | 'timeout' | 'out-of-memory' | 'fatal';

/** Its message says what happened and what to change. */
export class InvokeError extends BackendError {
  override name = 'InvokeError';

  constructor(
    readonly fault: InvokeFault,
    message: string,
    readonly details: { readonly retryAfterMs?: number; readonly cause?: unknown; readonly final?: boolean } = {},
  ) {
    super(message, details.cause === undefined ? undefined : { cause: details.cause });
  }

  get retryable(): boolean {
    return this.fault !== 'fatal' && !this.details.final;
  }
}

/** Invokers look at it when they can act on it. An AbortSignal would cost more to make than a task takes to plan. */
export interface Unwanted {
  readonly aborted: boolean;
}

export interface InvokeOptions {
  /** The warm container to use, or any if absent. The scheduler keeps at most one invocation in flight on each. */
  readonly slot?: number;
  /** Aborted when the answer is no longer wanted. An invoker that can end the work does, and rejects with `died`. */
  readonly signal: Unwanted;
  /** Hears how many records the task has got through, if the invoker can tell before the reply. */
  readonly onRecords?: (records: number) => void;
}

/** One of the engine's two seams. It never retries: the scheduler does. */
export interface Invoker {
  readonly slots: number;
  /** Whether tasks can also run outside the slots. */
  readonly elastic: boolean;
  /** Whether the slots' containers are started for this context alone, each for a fee. */
  readonly slotsOnDemand?: boolean;
  /** Rejects only with InvokeError. Enforces `taskTimeoutMs`. */
  invoke(request: TaskRequest, options: InvokeOptions): Promise<TaskReply>;
}

export interface Backend {
  readonly name: BackendName;
  readonly invoker: Invoker;
  /** Takes local paths and `s3://` addresses alike. */
  readonly store: ObjectStore;
  /** This context's own folder in the ephemeral store, with no slash at its end. */
  readonly root: string;
  readonly checkpointDir?: string;
  /** Whether containers run where the driver's files cannot be seen. */
  readonly remote: boolean;
  readonly parallelism: number;
  /** Of each container. */
  readonly memoryMb: number;
  readonly architecture: 'x86_64' | 'arm64';
  /** Waits a bounded time for running invocations, ends what it can, and empties `root`. */
  close(): Promise<void>;
}

/** The AWS SDK's credentials, or a function that gives them. */
export type Credentials = StaticCredentials | (() => Promise<StaticCredentials>);

/** AWS access keys. */
export interface StaticCredentials {
  /** The key's id. */
  readonly accessKeyId: string;
  /** The key's secret. */
  readonly secretAccessKey: string;
  /** For temporary credentials. */
  readonly sessionToken?: string;
  /** When a function that gave them is asked again. */
  readonly expiration?: Date;
}

/** The context's checked options, as far as they concern a backend. */
export interface BackendOptions {
  readonly name: BackendName;
  readonly contextId: string;
  readonly stack: string;
  readonly region?: string;
  readonly endpoint?: string;
  readonly credentials?: Credentials;
  readonly parallelism?: number;
  readonly memoryMb?: number;
  readonly scratchDir?: string;
  readonly taskTimeoutMs?: number;
  /** For task output that arrives ahead of its reply. */
  readonly print: Print;
  /** Call when the script is about to end without `stop()`: it runs the context's `stop()`. */
  readonly stop: () => Promise<void>;
}

/** Gives a promise if the reader is behind, which whoever has more to print should wait for. */
export type Print = (printed: Printed) => Promise<void> | undefined;
