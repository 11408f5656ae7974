import { withLocation } from '../lineage/describe.js';
import { STRAGGLER_CHECK_MS, stragglerAfterMs } from './policies.js';
import type { Round } from './round.js';
import { Task } from './task.js';
import type { Need, Work } from './work.js';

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
    readonly round: Round,
    readonly work: Work,
    readonly meet: (needs: readonly Need[]) => Promise<unknown>,
  ) {}

  async run(): Promise<void> {
    const { round } = this;
    const { partitions } = this.work;
    round.throwIfEnded();
    const unlisten = round.onEnd(() => this.#close(true));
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
        Array.from({ length: Math.min(partitions.length, round.services.pool.width + WAITING_TASKS) }, runInTurn),
      );
      this.#close(false);
    } catch (error) {
      round.end(error as Error);
      throw round.ended;
    } finally {
      unlisten();
    }
    round.throwIfEnded();
  }

  /** Its id. The stage starts when its first task is sent, which is after the stages that it waited for. */
  announce(): number {
    if (this.#id !== undefined) return this.#id;
    const { job, services } = this.round;
    const { kind, site, node, partitions } = this.work;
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
    const { clock, pool } = this.round.services;
    this.#stopWatching = clock.after(STRAGGLER_CHECK_MS, () => {
      if (pool.hasRoom) {
        const deadline = clock.now() - stragglerAfterMs(this.#durations, this.work.partitions.length);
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
    const { job, services } = this.round;
    if (this.#id !== undefined)
      services.insight.emit('stageEnd', { jobId: job.id, stageId: this.#id, time: services.clock.now(), failed });
  }
}
