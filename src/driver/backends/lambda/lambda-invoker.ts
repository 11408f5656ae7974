import { InvokeCommand, type InvokeCommandInput, type LambdaClient } from '@aws-sdk/client-lambda';
import {
  type LambdaEvent,
  type LambdaResult,
  type Parcel,
  type TimeoutNote,
  timeoutNoteUri,
} from '../../../protocol/lambda-envelope.js';
import { functionName } from '../../../protocol/lambda-stack.js';
import { decodeMessage } from '../../../protocol/message.js';
import { PROTOCOL_VERSION, type TaskReply, type TaskRequest } from '../../../protocol/task.js';
import { type ObjectStore, OutageError } from '../../../storage/object-store.js';
import { openParcel, wrapParcel } from '../../../storage/s3/parcel.js';
import type { SdkFailure } from '../../../storage/s3/sdk-failure.js';
import { type BackendOptions, InvokeError, type InvokeOptions, type Invoker } from '../backend.js';
import {
  explainFailure,
  type FaultContext,
  functionFault,
  isTimeout,
  refusalFault,
  timeoutFault,
} from './invoke-faults.js';
import { versionMessage } from './setup-faults.js';
import { lambdaClient } from './target.js';

/** Beyond a task's own time, for a cold start and its parcels. Giving up sooner would repeat running tasks. */
const SLACK_MS = 60_000;

type InvokerOptions = Required<Pick<BackendOptions, 'parallelism' | 'print'>>;
type SlotAddress = Pick<InvokeCommandInput, 'FunctionName' | 'TenantId'>;

/**
 * Runs each task as one synchronous Invoke. Nothing can end a running invocation, so an aborted call that was already
 * sent stays pending until it ends by itself: were its slot given a new task, Lambda would start a second container.
 */
export class LambdaInvoker implements Invoker {
  readonly elastic = true;
  readonly slots: number;
  readonly slotsOnDemand: boolean;
  readonly #lambda: LambdaClient;
  readonly #timeoutMs: number | undefined;
  readonly #running = new Set<Promise<unknown>>();
  #closed = false;
  readonly #context: FaultContext;
  readonly #store: ObjectStore;
  readonly #print: InvokerOptions['print'];

  constructor(context: FaultContext, store: ObjectStore, { parallelism, print }: InvokerOptions) {
    this.#print = print;
    this.#context = context;
    this.#store = store;
    const { stack, target, taskTimeoutMs = Number.POSITIVE_INFINITY } = context;
    const functionMs = stack.timeoutSeconds * 1000;
    this.slotsOnDemand = stack.slots === 'on-demand';
    this.slots = stack.slots === 'on-demand' ? parallelism : stack.slots;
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
      const result = await this.#send(request, parcels[0], slot);
      if (result?.protocol !== PROTOCOL_VERSION) {
        throw new InvokeError('fatal', versionMessage(result?.protocol, this.#context.target));
      }
      if (!result.reply) throw new (result.outage ? OutageError : Error)(result.undelivered);
      parcels.push(result.reply);
      const reply = await openParcel<TaskReply>(result.reply, this.#store);
      const outcome = reply.outcome?.status === 'failed' ? explainFailure(reply.outcome, this.#context) : reply.outcome;
      return { ...reply, outcome, requests: result.requests ?? reply.requests };
    } finally {
      const stored = parcels.flatMap((parcel) => ('uri' in parcel ? [parcel.uri] : []));
      // Whatever this leaves goes with the context's prefix.
      if (stored.length > 0) await this.#store.delete(stored).catch(() => {});
    }
  }

  /** Lambda gives each tenant id containers of its own, so an on-demand slot is one context's alone. */
  #addressOf(slot: number | undefined, contextId: string): SlotAddress {
    const { name } = this.#context.stack;
    if (slot === undefined || !this.slotsOnDemand) return { FunctionName: functionName(name, slot) };
    return { FunctionName: functionName(name, 'any'), TenantId: `${contextId}-${slot}` };
  }

  async #send(request: TaskRequest, parcel: Parcel, slot: number | undefined): Promise<LambdaResult | null> {
    const address = this.#addressOf(slot, request.context.id);
    const event: LambdaEvent = { protocol: PROTOCOL_VERSION, request: parcel, timeoutMs: this.#timeoutMs };
    const response = await this.#lambda
      .send(new InvokeCommand({ ...address, Payload: Buffer.from(JSON.stringify(event)) }))
      .catch((failure: SdkFailure) => {
        throw refusalFault(failure, this.#context);
      });
    const payload = response.Payload?.transformToString() || 'null';
    if (response.FunctionError === undefined) return JSON.parse(payload);
    if (!isTimeout(payload)) throw functionFault(payload, this.#context);
    // There is no note if Lambda ended the container before it could leave one.
    const note = await this.#store
      .get(timeoutNoteUri(request.context.root, parcel))
      .then((bytes) => decodeMessage<TimeoutNote>(bytes))
      .catch(() => undefined);
    for (const printed of note?.printed ?? []) this.#print(printed);
    throw timeoutFault(payload, request, note?.wasBusy ?? false, this.#context);
  }
}
