import type { JobStartEvent, RddInfo, StageStartEvent } from './events.js';

/**
 * Reading a lineage costs its length, which would make a loop of jobs over a growing lineage quadratic. So reading
 * draws on an allowance of RDDs that each job tops up, and a job that finds it spent goes without its graph.
 */
const ALLOWANCE = { atMost: 50_000, perJob: 100 };

/** Decides when a job's lineage is read: once its partitions and shuffles are planned, and before a checkpoint cuts it. */
export class LineageReader {
  #allowance = ALLOWANCE.atMost;
  /** Running jobs whose lineage is unread, or was read before all of it was planned. */
  readonly #waiting = new Map<number, { readonly start: JobStartEvent; read: boolean }>();
  readonly #deliver: (jobId: number, lineage: readonly RddInfo[]) => void;

  constructor(deliver: (jobId: number, lineage: readonly RddInfo[]) => void) {
    this.#deliver = deliver;
  }

  jobStart(start: JobStartEvent): void {
    this.#allowance = Math.min(ALLOWANCE.atMost, this.#allowance + ALLOWANCE.perJob);
    this.#waiting.set(start.jobId, { start, read: false });
  }

  stageStart({ jobId, kind }: StageStartEvent): void {
    const job = this.#waiting.get(jobId);
    if (!job || this.#allowance <= 0 || (job.read && kind !== 'result')) return;
    job.read = true;
    const planned = this.#read(job.start).at(-1)?.partitions !== undefined;
    if (planned || kind === 'result') this.#waiting.delete(jobId);
  }

  /** `needed`: there is advice about an RDD that has not been described, which is worth an overdraft. */
  jobEnd(jobId: number, needed: boolean): void {
    const job = this.#waiting.get(jobId);
    this.#waiting.delete(jobId);
    if (job && !job.read && (needed || this.#allowance > 0)) this.#read(job.start);
  }

  #read({ jobId, lineage }: JobStartEvent): readonly RddInfo[] {
    this.#allowance -= lineage.length;
    this.#deliver(jobId, lineage);
    return lineage;
  }
}
