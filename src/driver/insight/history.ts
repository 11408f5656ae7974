import type {
  JobEndEvent,
  JobStartEvent,
  RddInfo,
  StageEndEvent,
  StageStartEvent,
  TaskEndEvent,
  TaskStartEvent,
} from './events.js';
import { Newest } from './newest.js';
import { Spread } from './spread.js';
import { Tally } from './tally.js';

const KEPT = { jobs: 200, stages: 2000, attempts: 20_000, failures: 100, rddsOfAJob: 150, messageLength: 4000 };

export interface JobRecord {
  readonly start: JobStartSummary;
  /** The end of its lineage, and how long the whole is. */
  lineage: readonly RddInfo[];
  lineageLength: number;
  /** By RDD in `lineage`: the partitions that this job computed, and that it read from a cache. */
  use: ReadonlyMap<number, { computed: number; hits: number }>;
  /** Whether it lost input, and so did work again that no cache would have spared. */
  recovering: boolean;
  endTime?: number;
  error?: string;
}

type JobStartSummary = Omit<JobStartEvent, 'lineage'>;

export interface StageRecord {
  readonly start: StageStartEvent;
  readonly tally: Tally;
  readonly durations: Spread;
  readonly rows: Spread;
  /** Partitions whose last attempt failed. */
  readonly awaitingRetry: Set<number>;
  running: number;
  /** By partition, the records that its task has reported so far. */
  records?: Map<number, number>;
  endTime?: number;
  failed?: boolean;
}

export type AttemptRecord = Omit<TaskEndEvent, 'requests' | 'computed' | 'cacheHits' | 'cacheMisses' | 'error'> & {
  readonly cached: boolean;
};

export type FailureRecord = Pick<TaskEndEvent, 'stageId' | 'partition' | 'attempt'> & { readonly message: string };

/** Exact totals, and the newest jobs, stages and attempts in detail. Its size is bounded. */
export class History {
  readonly total = new Tally();
  readonly jobs = new Map<number, JobRecord>();
  readonly stages = new Map<number, StageRecord>();
  readonly attempts = new Newest<AttemptRecord>(KEPT.attempts);
  readonly failures = new Newest<FailureRecord>(KEPT.failures);
  readonly #endedJobs = new Set<number>();
  readonly #endedStages = new Set<number>();
  jobCount = 0;
  stageCount = 0;

  /** It copies the event, which would keep the RDD, and so its cached blocks, from being collected. */
  jobStart({ jobId, time, action, location, rddId }: JobStartEvent): void {
    const start = { jobId, time, action, location, rddId };
    this.jobCount++;
    forgetOldest(this.jobs, this.#endedJobs, KEPT.jobs);
    this.jobs.set(jobId, { start, lineage: [], lineageLength: 0, use: new Map(), recovering: false });
  }

  describe(jobId: number, lineage: readonly RddInfo[]): void {
    const job = this.jobs.get(jobId);
    if (!job) return;
    job.lineage = lineage.slice(-KEPT.rddsOfAJob);
    job.lineageLength = lineage.length;
    job.use = new Map(job.lineage.map(({ id }) => [id, job.use.get(id) ?? { computed: 0, hits: 0 }]));
  }

  jobEnd({ jobId, time, error }: JobEndEvent): void {
    const job = this.jobs.get(jobId);
    if (!job) return;
    job.endTime = time;
    this.#endedJobs.add(jobId);
    if (error) job.error = shorten(`${error.name}: ${error.message}`);
  }

  stageStart(start: StageStartEvent): void {
    this.stageCount++;
    forgetOldest(this.stages, this.#endedStages, KEPT.stages);
    this.stages.set(start.stageId, {
      start,
      tally: new Tally(),
      durations: new Spread(),
      rows: new Spread(),
      awaitingRetry: new Set(),
      running: 0,
    });
  }

  noteRecords(stageId: number, partition: number, records: number): void {
    const stage = this.stages.get(stageId);
    if (!stage || stage.endTime !== undefined) return;
    stage.records ??= new Map();
    stage.records.set(partition, records);
  }

  stageEnd({ stageId, time, failed }: StageEndEvent): void {
    const stage = this.stages.get(stageId);
    if (!stage) return;
    stage.endTime = time;
    stage.records = undefined;
    this.#endedStages.add(stageId);
    stage.failed = failed;
    stage.awaitingRetry.clear();
  }

  taskStart({ stageId, partition }: TaskStartEvent): void {
    const stage = this.stages.get(stageId);
    if (!stage) return;
    stage.running++;
    if (!stage.awaitingRetry.delete(partition)) return;
    stage.tally.retries++;
    this.total.retries++;
  }

  taskEnd(task: TaskEndEvent): void {
    this.total.add(task);
    this.#keepAttempt(task);
    const stage = this.stages.get(task.stageId);
    if (stage) countInStage(stage, task);
    const job = this.jobs.get(task.jobId);
    if (job) countInJob(job, task);
  }

  #keepAttempt(task: TaskEndEvent): void {
    const { jobId, stageId, partition, attempt, speculative, startTime, time, status, containerId } = task;
    const { coldStart, durationMs, rows, shuffleBytes, spilledBytes } = task;
    this.attempts.push({
      jobId,
      stageId,
      partition,
      attempt,
      speculative,
      startTime,
      time,
      status,
      containerId,
      coldStart,
      durationMs,
      rows,
      shuffleBytes,
      spilledBytes,
      cached: task.cacheHits.length > 0,
    });
    if (status === 'failed') this.failures.push({ stageId, partition, attempt, message: shorten(task.error ?? '') });
  }
}

function countInStage(stage: StageRecord, task: TaskEndEvent): void {
  stage.running--;
  stage.tally.add(task);
  if (task.status === 'failed') stage.awaitingRetry.add(task.partition);
  if (task.status !== 'done') return;
  stage.durations.add(task.durationMs, task.partition);
  stage.rows.add(task.rows, task.partition);
}

function countInJob(job: JobRecord, task: TaskEndEvent): void {
  if (task.status === 'lost') job.recovering = true;
  if (task.status !== 'done') return;
  for (const { rddId } of task.computed) {
    const use = job.use.get(rddId);
    if (use) use.computed++;
  }
  for (const { rddId } of task.cacheHits) {
    const use = job.use.get(rddId);
    if (use) use.hits++;
  }
}

/** Makes room for one more. What is still running stays. */
function forgetOldest(records: Map<number, unknown>, ended: Set<number>, limit: number): void {
  for (const id of ended) {
    if (records.size < limit) return;
    records.delete(id);
    ended.delete(id);
  }
}

export function shorten(message: string): string {
  if (message.length <= KEPT.messageLength) return message;
  // A slice would keep the whole text alive.
  return `${Buffer.from(message.slice(0, KEPT.messageLength))}…`;
}
