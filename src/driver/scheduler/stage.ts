import { withLocation } from './describe-lineage.js';
import type { JobAttempt } from './job-attempt.js';
import { STRAGGLER_CHECK_MS, stragglerAfterMs } from './policies.js';
import { Task } from './task.js';
import type { MissingInput, TaskSet } from './task-set.js';

/** Tasks that exist at once, beyond those in flight: enough that no slot idles behind another's queue. */
const WAITING_TASKS = 1024;

/** Runs the tasks of one piece of work, and watches them for stragglers. */
export class Stage {
  readonly #tasks = new Set<Task>();
  readonly #durations: number[] = [];
  #id: number | undefined;
  #stopWatching: (() => void) | undefined;
  #closed = false;

  constructor(
    readonly jobAttempt: JobAttempt,
    readonly taskSet: TaskSet,
    readonly meet: (missing: readonly MissingInput[]) => Promise<unknown>,
  ) {}

  async run(): Promise<void> {
    const { jobAttempt } = this;
    const { partitions } = this.taskSet;
    jobAttempt.throwIfEnded();
    const unlisten = jobAttempt.onEnd(() => this.#close(true));
    let next = 0;
    const runInTurn = async (): Promise<void> => {
      while (next < partitions.length) {
        const task = new Task(this, partitions[next++]);
        this.#tasks.add(task);
        await task.run();
        this.#tasks.delete(task);
      }
    };
    try {
      await Promise.all(
        Array.from({ length: Math.min(partitions.length, jobAttempt.services.pool.width + WAITING_TASKS) }, runInTurn),
      );
      this.#close(false);
    } catch (error) {
      jobAttempt.end(error as Error);
      throw jobAttempt.ended;
    } finally {
      unlisten();
    }
    jobAttempt.throwIfEnded();
  }

  /** Its id. The stage starts when its first task is sent, which is after the stages that it waited for. */
  announce(): number {
    if (this.#id !== undefined) return this.#id;
    const { job, services } = this.jobAttempt;
    const { kind, site, node, partitions } = this.taskSet;
    const jobId = job.id;
    this.#id = services.counters.stage++;
    const event = {
      jobId,
      stageId: this.#id,
      time: services.clock.now(),
      kind,
      operator: site.operator,
      rddId: node.id,
      tasks: partitions.length,
    };
    services.insight.emit('stageStart', withLocation(site, event));
    if (services.settings.speculation && partitions.length > 1) this.#watch();
    return this.#id;
  }

  noteDuration(durationMs: number): void {
    this.#durations.push(durationMs);
  }

  #watch(): void {
    if (this.#closed) return;
    const { clock, pool } = this.jobAttempt.services;
    this.#stopWatching = clock.after(STRAGGLER_CHECK_MS, () => {
      if (pool.hasRoom) {
        const deadline = clock.now() - stragglerAfterMs(this.#durations, this.taskSet.partitions.length);
        for (const task of this.#tasks) task.raceIfSentBefore(deadline);
      }
      this.#watch();
    });
  }

  #close(failed: boolean): void {
    if (this.#closed) return;
    this.#closed = true;
    this.#stopWatching?.();
    for (const task of this.#tasks) task.abandon();
    const { job, services } = this.jobAttempt;
    if (this.#id !== undefined)
      services.insight.emit('stageEnd', { jobId: job.id, stageId: this.#id, time: services.clock.now(), failed });
  }
}
