import { InvokeCommand, type LambdaClient } from '@aws-sdk/client-lambda';
import type { LambdaEvent, LambdaResult, Parcel } from '../../../protocol/lambda-envelope.js';
import { functionName } from '../../../protocol/lambda-stack.js';
import { PROTOCOL_VERSION, type TaskReply, type TaskRequest } from '../../../protocol/task.js';
import { type ObjectStore, OutageError } from '../../../storage/object-store.js';
import { openParcel, wrapParcel } from '../../../storage/s3/parcel.js';
import type { SdkFailure } from '../../../storage/s3/sdk-failure.js';
import { InvokeError, type InvokeOptions, type Invoker } from '../backend.js';
import { type FaultContext, functionFault, refusalFault } from './invoke-faults.js';
import { versionMessage } from './setup-faults.js';
import { lambdaClient } from './target.js';

/** Beyond a task's own time, for a cold start and its parcels. Giving up sooner would repeat running tasks. */
const SLACK_MS = 60_000;

/**
 * Runs each task as one synchronous Invoke. Nothing can end a running invocation, so an aborted call that was already
 * sent stays pending until it ends by itself: were its slot given a new task, Lambda would start a second container.
 */
export class LambdaInvoker implements Invoker {
  readonly elastic = true;
  readonly slots: number;
  readonly #lambda: LambdaClient;
  readonly #timeoutMs: number | undefined;
  readonly #running = new Set<Promise<unknown>>();
  #closed = false;
  readonly #context: FaultContext;
  readonly #store: ObjectStore;

  constructor(context: FaultContext, store: ObjectStore) {
    this.#context = context;
    this.#store = store;
    const { stack, target, taskTimeoutMs = Number.POSITIVE_INFINITY } = context;
    const functionMs = stack.timeoutSeconds * 1000;
    this.slots = stack.slots;
    this.#timeoutMs = taskTimeoutMs < functionMs ? taskTimeoutMs : undefined;
    this.#lambda = lambdaClient(target, { connectMs: 10_000, silenceMs: (this.#timeoutMs ?? functionMs) + SLACK_MS });
  }

  async invoke(request: TaskRequest, options: InvokeOptions): Promise<TaskReply> {
    const running = this.#run(request, options);
    this.#running.add(running);
    try {
      return await running;
    } catch (error) {
      if (error instanceof InvokeError) throw error;
      const fault = error instanceof OutageError ? 'unavailable' : 'undelivered';
      throw new InvokeError(fault, `A task's request or reply was lost. ${(error as Error).message}`, {
        cause: error,
      });
    } finally {
      this.#running.delete(running);
    }
  }

  /** Waits up to `graceMs` for running invocations, then hangs up on them. */
  async close(graceMs: number): Promise<void> {
    this.#closed = true;
    let timer: NodeJS.Timeout | undefined;
    const graceOver = new Promise((resolve) => {
      timer = setTimeout(resolve, graceMs);
    });
    await Promise.race([Promise.allSettled(this.#running), graceOver]);
    clearTimeout(timer);
    this.#lambda.destroy();
  }

  async #run(request: TaskRequest, { slot, signal }: InvokeOptions): Promise<TaskReply> {
    const parcels: Parcel[] = [await wrapParcel(request, this.#store, request.context.root)];
    try {
      if (signal.aborted || this.#closed) throw new InvokeError('unavailable', 'The task was no longer needed.');
      const result = await this.#send(slot, {
        protocol: PROTOCOL_VERSION,
        request: parcels[0],
        timeoutMs: this.#timeoutMs,
      });
      if (result?.protocol !== PROTOCOL_VERSION) {
        throw new InvokeError('fatal', versionMessage(result?.protocol, this.#context.target));
      }
      if (!result.reply) throw new (result.outage ? OutageError : Error)(result.undelivered);
      parcels.push(result.reply);
      const reply = await openParcel<TaskReply>(result.reply, this.#store);
      return { ...reply, requests: result.requests ?? reply.requests };
    } finally {
      const stored = parcels.flatMap((parcel) => ('uri' in parcel ? [parcel.uri] : []));
      // Whatever this leaves goes with the context's prefix.
      if (stored.length > 0) await this.#store.delete(stored).catch(() => {});
    }
  }

  async #send(slot: number | undefined, event: LambdaEvent): Promise<LambdaResult | null> {
    const FunctionName = functionName(this.#context.stack.name, slot);
    const response = await this.#lambda
      .send(new InvokeCommand({ FunctionName, Payload: Buffer.from(JSON.stringify(event)) }))
      .catch((failure: SdkFailure) => {
        throw refusalFault(failure, this.#context);
      });
    const payload = response.Payload?.transformToString() || 'null';
    if (response.FunctionError !== undefined) throw functionFault(payload, this.#context);
    return JSON.parse(payload);
  }
}
