import type { StoreRequests } from '../../protocol/request-counts.js';

/** One RDD of a lineage. */
export interface RddInfo {
  /** The RDD's `id`. */
  readonly id: number;
  /** Spark's name for its class, such as `ShuffledRDD`. */
  readonly type: string;
  /** What `setName` gave it. */
  readonly name?: string;
  /** The call that made it, such as `map`. */
  readonly operator: string;
  /** The user's `file:line`. */
  readonly location: string;
  /** Absent until its input has been planned. */
  readonly partitions?: number;
  /** Empty once a checkpoint has cut the lineage here. */
  readonly parents: readonly { readonly id: number; readonly shuffle: boolean }[];
  /** Such as `MEMORY_ONLY`; `NONE` if it is not persisted. */
  readonly storageLevel: string;
  /** How far its checkpoint has got, if it has one. `resumed`: an earlier run wrote it. */
  readonly checkpoint?: 'marked' | 'saved' | 'resumed';
  /** Set for a step inside an operator, such as the keying of a `sortBy`, which the program cannot cache. */
  readonly internal?: true;
}

/** An action began. */
export interface JobStartEvent {
  /** Counts the jobs of one context. */
  readonly jobId: number;
  /** When it happened, in milliseconds since the epoch. */
  readonly time: number;
  /** Its name, such as `count`. */
  readonly action: string;
  /** The user's `file:line` of that call. */
  readonly location: string;
  /** The RDD that it was called on. */
  readonly rddId: number;
  /** Parents come before their children. */
  readonly lineage: readonly RddInfo[];
}

/** An action ended. */
export interface JobEndEvent {
  /** Counts the jobs of one context. */
  readonly jobId: number;
  /** When it happened, in milliseconds since the epoch. */
  readonly time: number;
  /** Why it failed, if it did. */
  readonly error?: Error;
}

/** A stage launched its first task. A stage whose output already exists never starts. */
export interface StageStartEvent {
  /** Counts the jobs of one context. */
  readonly jobId: number;
  /** Counts the stages of one context. A stage that runs again gets a new one. */
  readonly stageId: number;
  /** When it happened, in milliseconds since the epoch. */
  readonly time: number;
  /** `transfer` copies cached blocks between containers; `plan` samples keys, counts rows or scans files. */
  readonly kind: 'result' | 'shuffle' | 'merge' | 'checkpoint' | 'transfer' | 'plan';
  /** The operator that the stage serves. */
  readonly operator: string;
  /** The user's `file:line` of that call. */
  readonly location: string;
  /** The RDD whose partitions it works on. */
  readonly rddId: number;
  /** How many partitions it has to do. */
  readonly tasks: number;
}

/** A stage has no more to do. */
export interface StageEndEvent {
  /** Counts the jobs of one context. */
  readonly jobId: number;
  /** Counts the stages of one context. A stage that runs again gets a new one. */
  readonly stageId: number;
  /** When it happened, in milliseconds since the epoch. */
  readonly time: number;
  /** Whether it ended with work undone. */
  readonly failed: boolean;
}

/** An attempt was sent to a container. */
export interface TaskStartEvent {
  /** Counts the jobs of one context. */
  readonly jobId: number;
  /** Counts the stages of one context. A stage that runs again gets a new one. */
  readonly stageId: number;
  /** Counts from 0. */
  readonly partition: number;
  /** Counts from 0. */
  readonly attempt: number;
  /** Whether it races a straggler. */
  readonly speculative: boolean;
  /** When it happened, in milliseconds since the epoch. */
  readonly time: number;
}

/** An attempt ended. There is one of these for each invocation. */
export interface TaskEndEvent extends TaskStartEvent {
  /** When it was sent, in milliseconds since the epoch. */
  readonly startTime: number;
  /** `lost`: its input had to be made again. `throttled`: it never ran. `discarded`: its answer was not needed. */
  readonly status: 'done' | 'failed' | 'lost' | 'throttled' | 'discarded';
  /** What went wrong, if anything did. */
  readonly error?: string;
  /** Absent if no reply came. */
  readonly containerId?: string;
  /** The slot that it was sent to. On Lambda, absent unless it touches the memory cache. */
  readonly slot?: number;
  /** Whether its container had to be started. */
  readonly coldStart: boolean;
  /** Time in the container, or the time waited if no reply came. */
  readonly durationMs: number;
  /** The records that it produced. */
  readonly rows: number;
  /** The bytes that it wrote to a shuffle. */
  readonly shuffleBytes: number;
  /** The bytes that it moved to its container's temporary folder for want of memory. */
  readonly spilledBytes: number;
  /** What it asked of the object store. */
  readonly requests: StoreRequests;
  /** The partitions that it computed, rather than read from a cache, a checkpoint or a shuffle made earlier. */
  readonly computed: readonly PartitionId[];
  /** Partitions of persisted RDDs that it found. */
  readonly cacheHits: readonly PartitionId[];
  /** Partitions of persisted RDDs that it had to compute. */
  readonly cacheMisses: readonly PartitionId[];
}

/** One partition of one RDD. */
export interface PartitionId {
  /** The RDD's `id`. */
  readonly rddId: number;
  /** Counts from 0. */
  readonly partition: number;
}

/** What is kept of a persisted partition changed. All zeros means that nothing is. */
export interface BlockEvent extends PartitionId {
  /** When it happened, in milliseconds since the epoch. */
  readonly time: number;
  /** `lost`: its container or its object is gone. `released`: the RDD was unpersisted or collected. */
  readonly cause: 'stored' | 'did-not-fit' | 'evicted' | 'lost' | 'released';
  /** How many containers hold it in memory. */
  readonly memoryCopies: number;
  /** Of one copy. */
  readonly memoryBytes: number;
  /** Of its object in the ephemeral store. */
  readonly diskBytes: number;
}

/** A checkpoint was committed, or one from an earlier run was taken up. */
export interface CheckpointEvent {
  /** When it happened, in milliseconds since the epoch. */
  readonly time: number;
  /** The RDD's `id`. */
  readonly rddId: number;
  /** The name that it was given, or a generated one. */
  readonly name: string;
  /** Its folder or `s3://` prefix. */
  readonly uri: string;
  /** Whether an earlier run wrote it. */
  readonly resumed: boolean;
  /** The records that it holds. */
  readonly rows: number;
  /** The size of all its parts. */
  readonly bytes: number;
  /** How many of its pieces earlier runs made. A piece is a partition, or with `incremental` also what a stage made of one file. */
  readonly reusedPieces: number;
  /** How many this run made. */
  readonly computedPieces: number;
  /** With `incremental`: how many input files this run did not need to read. 0 if it resumed the whole. */
  readonly reusedFiles: number;
  /** With `incremental`: how many it read. */
  readonly readFiles: number;
  /** What had changed since the earlier run, if there was one and it could not be resumed whole. */
  readonly reason?: string;
}

/** Something that the user should know. With no listener, it is printed on standard error. */
export interface WarningEvent {
  /** What happened, and what to do about it. */
  readonly message: string;
}

/** What the engine reports as it works, by event name. */
export interface EngineEvents {
  /** An action began. */
  jobStart: JobStartEvent;
  /** An action ended. */
  jobEnd: JobEndEvent;
  /** A stage launched its first task. */
  stageStart: StageStartEvent;
  /** A stage has no more to do. */
  stageEnd: StageEndEvent;
  /** An attempt was sent to a container. */
  taskStart: TaskStartEvent;
  /** An attempt ended. */
  taskEnd: TaskEndEvent;
  /** What is kept of a persisted partition changed. */
  block: BlockEvent;
  /** A checkpoint was committed or resumed. */
  checkpoint: CheckpointEvent;
  /** Something that the user should know. Listening to it stops warnings from being printed. */
  warning: WarningEvent;
}

export type Emit = <Name extends keyof EngineEvents>(name: Name, event: EngineEvents[Name]) => void;
