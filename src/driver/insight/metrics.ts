import type { Advice } from './advice.js';
import type { Prices } from './prices.js';

/** Requests made of Lambda and of S3, or locally of their stand-ins. Retries count. */
export interface RequestCounts {
  /** Lambda invocations, throttled ones included. */
  readonly invoke: number;
  /** GET and HEAD. */
  readonly get: number;
  /** PUT, COPY and POST. */
  readonly put: number;
  /** Pages of listings. */
  readonly list: number;
  /** Deletions, of one object or of a batch. */
  readonly delete: number;
}

/** One line of the bill. */
export interface BillLine {
  /** A stage's operator and the user's line; `driver` for the driver's own requests; or `earlier stages`. */
  readonly label: string;
  /** Absent on the lines that are not one stage. */
  readonly stageId?: number;
  /** Task time, rounded up to the millisecond, times the function's memory. */
  readonly gbSeconds: number;
  /** What it asked of Lambda and S3. */
  readonly requests: RequestCounts;
  /** In US dollars. */
  readonly costUsd: number;
}

/** What the work cost on AWS, or would have. It leaves out storage, data transfer, logs and cold starts. */
export interface Bill {
  /** `true` unless the backend is `aws`: nothing was charged, and this is what the same tasks would cost there. */
  readonly hypothetical: boolean;
  /** The memory of each function, as billed. */
  readonly memoryMb: number;
  /** The prices used: the defaults, with the context's `prices` option over them. */
  readonly prices: Prices;
  /** Of all lines. */
  readonly gbSeconds: number;
  /** They add up to the total. */
  readonly lines: readonly BillLine[];
}

/** A context's totals so far. */
export interface Metrics {
  /** Jobs started. */
  readonly jobs: number;
  /** Stages started. One whose output already existed is not among them. */
  readonly stages: number;
  /** Tasks finished. */
  readonly tasks: number;
  /** Failed attempts that were followed by another. */
  readonly retries: number;
  /** Attempts that had to start a container. */
  readonly coldStarts: number;
  /** Bytes written to shuffles. */
  readonly shuffleBytes: number;
  /** Bytes that did not fit in memory and went through a container's temporary folder. */
  readonly spilledBytes: number;
  /** Partitions of persisted RDDs that tasks found, and that they had to compute. */
  readonly cache: { readonly hits: number; readonly misses: number };
  /** Of the driver and the tasks together. */
  readonly requests: RequestCounts;
  /** The bill's total, in US dollars. */
  readonly costUsd: number;
  /** The cost, by stage. */
  readonly bill: Bill;
  /** What to cache, or to stop caching. The largest saving comes first. */
  readonly advice: readonly Advice[];
}
