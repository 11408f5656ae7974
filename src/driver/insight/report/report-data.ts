import type { CheckpointEvent, RddInfo, StageStartEvent } from '../events.js';
import type { AttemptRecord, FailureRecord } from '../history.js';
import type { Metrics } from '../metrics.js';
import type { Holdings } from '../rdd-record.js';
import type { ScanData } from '../scan-log.js';
import type { SpreadSummary } from '../spread.js';

/** All that the page shows. It is embedded in the file as JSON. */
export interface ReportData {
  readonly title: string;
  readonly backend: string;
  readonly writtenAt: number;
  readonly metrics: Metrics;
  /** Each state of each RDD once, for jobs to point to. */
  readonly rdds: readonly RddInfo[];
  readonly jobs: readonly JobData[];
  readonly stages: readonly StageData[];
  readonly attempts: readonly AttemptRecord[];
  readonly failures: readonly FailureRecord[];
  readonly failureCount: number;
  readonly storage: readonly StorageData[];
  readonly checkpoints: readonly CheckpointEvent[];
  readonly scans: readonly ScanData[];
  readonly warnings: readonly string[];
}

export interface JobData {
  readonly jobId: number;
  readonly action: string;
  readonly location: string;
  readonly rddId: number;
  readonly time: number;
  readonly endTime?: number;
  readonly error?: string;
  /** `rdd` is an index into `rdds`. */
  readonly lineage: readonly { readonly rdd: number; readonly computed: number; readonly hits: number }[];
  readonly lineageLength: number;
}

export interface StageData extends StageStartEvent {
  readonly endTime?: number;
  readonly failed?: boolean;
  readonly done: number;
  readonly retries: number;
  readonly rows: number;
  readonly shuffleBytes: number;
  readonly spilledBytes: number;
  readonly durationSpread: SpreadSummary;
  readonly rowSpread: SpreadSummary;
}

/** Its holdings are today's, or the peak if they were released. */
export interface StorageData extends Readonly<Holdings> {
  readonly id: number;
  readonly rdd?: RddInfo;
  readonly level?: string;
  readonly totalPartitions: number;
  readonly released: boolean;
  readonly hits: number;
  readonly misses: number;
}
