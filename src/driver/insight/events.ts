import type { StoreRequests } from '../../protocol/request-counts.js';

/** One RDD of a lineage. */
export interface RddInfo {
  readonly id: number;
  /** Spark's name for its class, such as `ShuffledRDD`. */
  readonly type: string;
  readonly name?: string;
  readonly operator: string;
  /** The user's `file:line`. */
  readonly location: string;
  readonly partitions?: number;
  /** Empty once a checkpoint has cut the lineage here. */
  readonly parents: readonly { readonly id: number; readonly shuffle: boolean }[];
  /** Such as `MEMORY_ONLY`; `NONE` if it is not persisted. */
  readonly storageLevel: string;
  readonly checkpoint?: 'marked' | 'saved' | 'resumed';
}

/** An action began. Times are milliseconds since the epoch. */
export interface JobStartEvent {
  readonly jobId: number;
  readonly time: number;
  readonly action: string;
  readonly location: string;
  readonly rddId: number;
  /** Parents come before their children. */
  readonly lineage: readonly RddInfo[];
}

/** An action ended. */
export interface JobEndEvent {
  readonly jobId: number;
  readonly time: number;
  readonly error?: Error;
}

/** A stage launched its first task. A stage whose output already exists never starts. */
export interface StageStartEvent {
  readonly jobId: number;
  readonly stageId: number;
  readonly time: number;
  /** `transfer` copies cached blocks between containers; `plan` samples keys, counts rows or scans files. */
  readonly kind: 'result' | 'shuffle' | 'merge' | 'checkpoint' | 'transfer' | 'plan';
  /** The operator that the stage serves, and where the user called it. */
  readonly operator: string;
  readonly location: string;
  readonly rddId: number;
  readonly tasks: number;
}

/** A stage has no more to do. */
export interface StageEndEvent {
  readonly jobId: number;
  readonly stageId: number;
  readonly time: number;
  readonly failed: boolean;
}

/** An attempt was sent to a container. */
export interface TaskStartEvent {
  readonly jobId: number;
  readonly stageId: number;
  readonly partition: number;
  /** Counts from 0. */
  readonly attempt: number;
  /** Whether it races a straggler. */
  readonly speculative: boolean;
  readonly time: number;
}

/** An attempt ended. There is one of these for each invocation. */
export interface TaskEndEvent extends TaskStartEvent {
  readonly startTime: number;
  /** `lost`: its input had to be made again. `throttled`: it never ran. `discarded`: its answer was not needed. */
  readonly status: 'done' | 'failed' | 'lost' | 'throttled' | 'discarded';
  readonly error?: string;
  /** Absent if no reply came. */
  readonly containerId?: string;
  readonly coldStart: boolean;
  /** Time in the container, or the time waited if no reply came. */
  readonly durationMs: number;
  readonly rows: number;
  readonly shuffleBytes: number;
  readonly spilledBytes: number;
  readonly requests: StoreRequests;
  /** The partitions that it computed, rather than read from a cache, a checkpoint or a shuffle made earlier. */
  readonly computed: readonly PartitionId[];
  /** Partitions of persisted RDDs that it found, and that it had to compute. */
  readonly cacheHits: readonly PartitionId[];
  readonly cacheMisses: readonly PartitionId[];
}

/** One partition of one RDD. */
export interface PartitionId {
  readonly rddId: number;
  readonly partition: number;
}

/** What is kept of a persisted partition changed. All zeros means that nothing is. */
export interface BlockEvent extends PartitionId {
  readonly time: number;
  readonly cause: 'stored' | 'did-not-fit' | 'evicted' | 'lost' | 'released';
  readonly memoryCopies: number;
  /** Of one copy. */
  readonly memoryBytes: number;
  readonly diskBytes: number;
}

/** A checkpoint was committed, or one from an earlier run was taken up. */
export interface CheckpointEvent {
  readonly time: number;
  readonly rddId: number;
  readonly name: string;
  readonly uri: string;
  readonly resumed: boolean;
  readonly rows: number;
  readonly bytes: number;
}

/** Something that the user should know. With no listener, it is printed on standard error. */
export interface WarningEvent {
  readonly message: string;
}

/** What the engine reports as it works, by event name. */
export interface EngineEvents {
  jobStart: JobStartEvent;
  jobEnd: JobEndEvent;
  stageStart: StageStartEvent;
  stageEnd: StageEndEvent;
  taskStart: TaskStartEvent;
  taskEnd: TaskEndEvent;
  block: BlockEvent;
  checkpoint: CheckpointEvent;
  warning: WarningEvent;
}

/** @internal */
export type Emit = <Name extends keyof EngineEvents>(name: Name, event: EngineEvents[Name]) => void;
