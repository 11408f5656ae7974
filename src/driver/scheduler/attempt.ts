import type { ShuffleWritten, TaskOutput } from '../../protocol/plan.js';
import { noRequests } from '../../protocol/request-counts.js';
import type { TaskOutcome, TaskReply } from '../../protocol/task.js';
import { InvokeError } from '../backends/backend.js';
import type { TaskEndEvent, TaskStartEvent } from '../insight/events.js';
import { print } from '../insight/print.js';
import { PlanBuilder } from '../plan/plan-builder.js';
import { buildPlan } from './build-plan.js';
import { invoke, prepareRequest } from './invoke.js';
import type { Placement } from './placement.js';
import type { Stage } from './stage.js';

/** The invocation ended with no reply from the handler. */
export interface Unanswered {
  readonly status: 'unanswered';
  readonly error: InvokeError;
}

export type AttemptOutcome =
  | TaskOutcome
  | Unanswered
  | { readonly status: 'throttled'; readonly error: InvokeError }
  /** It was abandoned before it could be sent. */
  | { readonly status: 'unsent' };

/** One invocation of one task: its plan, its request and its events. What its answer means is the task's business. */
export class Attempt {
  readonly plan: PlanBuilder;
  readonly output: TaskOutput;
  /** When it was sent, while it is in flight. */
  sentAt: number | undefined;
  elapsedMs = 0;
  readonly #signal = { aborted: false };
  #start: TaskStartEvent | undefined;
  #answer: TaskReply | InvokeError | undefined;
  readonly #stage: Stage;
  readonly #task: { readonly partition: number; readonly attempt: number; readonly speculative: boolean };

  constructor(
    stage: Stage,
    placement: Placement,
    slot: number | undefined,
    task: { readonly partition: number; readonly attempt: number; readonly speculative: boolean },
  ) {
    this.#stage = stage;
    this.#task = task;
    const { services } = stage.jobAttempt;
    const { context } = services.settings;
    this.plan = new PlanBuilder(`${context.id.slice(-6)}${(services.counters.attempt++).toString(36)}`, slot);
    this.output = stage.taskSet.output(this.plan, buildPlan(placement, this.plan, services), task.partition);
  }

  async send(): Promise<AttemptOutcome> {
    const { job, services } = this.#stage.jobAttempt;
    const { partition, attempt } = this.#task;
    const request = await prepareRequest(this.plan, { partition, attempt, output: this.output }, job);
    if (this.#signal.aborted) return { status: 'unsent' };
    const stageId = this.#stage.announce();
    this.sentAt = services.clock.now();
    this.#start = { jobId: job.announce(), stageId, ...this.#task, time: this.sentAt };
    services.insight.emit('taskStart', this.#start);
    this.#answer = await invoke(request, this.plan.slot, this.#signal, services, (records) =>
      services.insight.noteRecords(stageId, partition, records),
    );
    this.elapsedMs = services.clock.now() - this.sentAt;
    this.sentAt = undefined;
    if (this.#answer instanceof InvokeError) {
      return { status: this.#answer.fault === 'throttled' ? 'throttled' : 'unanswered', error: this.#answer };
    }
    const { outcome, printed } = this.#answer;
    // While this waits for a slow reader the task keeps its lease, so no more output is made.
    for (const text of printed) await print(text);
    // Before the retry, since what fills the disk may belong to RDDs that are gone.
    if (outcome.status === 'failed' && outcome.error.name === 'StorageError') services.reclaimer.collect();
    return outcome;
  }

  abandon(): void {
    if (!this.#answer) this.#signal.aborted = true;
  }

  report(status: TaskEndEvent['status'], error?: string): void {
    const { insight, clock } = this.#stage.jobAttempt.services;
    const { jobId, stageId, partition, attempt, speculative, time: startTime } = this.#start as TaskStartEvent;
    const reply = this.#answer instanceof InvokeError ? undefined : this.#answer;
    const success = status === 'done' && reply?.outcome.status === 'done' ? reply.outcome : undefined;
    const shuffled = success && 'target' in this.output ? (success.value as ShuffleWritten) : undefined;
    const time = clock.now();
    insight.emit('taskEnd', {
      jobId,
      stageId,
      partition,
      attempt,
      speculative,
      time,
      startTime,
      status,
      error,
      containerId: reply?.containerId,
      slot: this.plan.slot,
      coldStart: reply?.coldStart ?? false,
      durationMs: reply?.durationMs ?? this.elapsedMs,
      rows: success?.rows ?? 0,
      shuffleBytes: shuffled?.ends.at(-1) ?? 0,
      spilledBytes: reply?.spilledBytes ?? 0,
      requests: reply?.requests ?? noRequests(),
      computed: success ? this.plan.computed : [],
      cacheHits: success ? this.plan.cacheHits : [],
      cacheMisses: success ? this.plan.cacheMisses : [],
    });
  }
}
