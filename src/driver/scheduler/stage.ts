import { concurrently } from '../../concurrently.js';
import { withLocation } from './describe-lineage.js';
import type { JobAttempt } from './job-attempt.js';
import { STRAGGLER_CHECK_MS, stragglerAfterMs } from './policies.js';
import { Task } from './task.js';
import type { TaskSet } from './task-set.js';

/** Tasks that exist at once, beyond those in flight: enough that no slot idles behind another's queue. */
const WAITING_TASKS = 1024;

/** Runs a stage. Whatever its tasks find missing, such as an earlier stage's output, is made on demand. */
export const runStage = (jobAttempt: JobAttempt, taskSet: TaskSet): Promise<void> =>
  new Stage(jobAttempt, taskSet).run();

/** Runs the tasks of one task set, and watches them for stragglers. */
export class Stage {
  readonly #tasks = new Set<Task>();
  readonly #durations: number[] = [];
  #id: number | undefined;
  #stopWatching: (() => void) | undefined;
  #closed = false;

  constructor(
    readonly jobAttempt: JobAttempt,
    readonly taskSet: TaskSet,
  ) {}

  async run(): Promise<void> {
    const { jobAttempt } = this;
    const { partitions } = this.taskSet;
    jobAttempt.throwIfEnded();
    const unlisten = jobAttempt.onEnd(() => this.#close(true));
    const runTask = async (partition: number): Promise<void> => {
      const task = new Task(this, partition);
      this.#tasks.add(task);
      try {
        await task.run();
      } catch (error) {
        // At once, which is also what ends the other tasks.
        jobAttempt.end(error as Error);
      }
      this.#tasks.delete(task);
      jobAttempt.throwIfEnded();
    };
    try {
      await concurrently(partitions, runTask, jobAttempt.services.pool.width + WAITING_TASKS);
      this.#close(false);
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
    const jobId = job.announce();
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
      services.insight.emit('stageEnd', {
        jobId: job.announce(),
        stageId: this.#id,
        time: services.clock.now(),
        failed,
      });
  }
}
