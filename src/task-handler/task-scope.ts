import type { FormatEnvironment } from '../formats/task-environment.js';
import type { NodeRef, PlanNode, TaskPlan } from '../protocol/plan.js';
import type { KeptBlock } from '../protocol/task.js';
import type { ObjectStore } from '../storage/object-store.js';
import type { CacheSession } from './cache/block-cache.js';
import type { TaskCode } from './code/task-code.js';
import type { Chunk } from './pipeline/chunk.js';
import type { Downstream, Fragment } from './pipeline/fragment.js';
import type { ReaderThread } from './reader-thread/reader-thread.js';
import type { RecordCounts } from './record-counts.js';
import type { Culprits } from './row-trail.js';
import type { Workspace } from './spill/workspace.js';

/** All that the operators of one task share. */
export interface TaskScope {
  readonly plan: TaskPlan;
  readonly root: NodeRef;
  readonly code: TaskCode;
  readonly store: ObjectStore;
  readonly cache: CacheSession;
  readonly workspace: Workspace;
  readonly formats: FormatEnvironment;
  readonly readerThread: ReaderThread;
  /** By `keep` node. */
  readonly kept: Map<PlanNode, KeptBlock>;
  readonly culprits: Culprits;
  readonly records: RecordCounts;
  asset(hash: string): Promise<Uint8Array>;
  /** Sends all of a node's rows downstream. */
  run(node: NodeRef, downstream: Downstream): Promise<void>;
  /** Nothing for a node that can only send its rows. */
  open(node: NodeRef): Promise<Legs | undefined>;
  /** Fails the task when it ends, even if the user's code catches the error. */
  doom(error: unknown): void;
  onFailure(cleanUp: () => Promise<void> | undefined): void;
  /** Runs after the last row, whether or not the task failed. */
  onEnd(close: () => void): void;
}

export interface TaskResult {
  readonly value: unknown;
  readonly rows: number;
}

export type NodeOf<Kind extends PlanNode['kind']> = PlanNode & { readonly kind: Kind };

/** Rows that a node has yet to make, or that can be read with no waiting. */
export type Input = NodeRef | Iterable<Chunk>;

/** A stretch of an operator's output: the rows of an input, after some steps. */
export interface Leg<From extends Input = Input> {
  readonly from: From;
  readonly steps?: readonly Fragment[];
}

/** An operator's output. Legs that are made one at a time must need no waiting. */
export type Legs = readonly Leg[] | Generator<Leg<Iterable<Chunk>>>;

/** Does all the waiting that an operator needs, such as filling its table. Its rows can then be pushed or pulled. */
export type Opener<Kind extends PlanNode['kind']> = (node: NodeOf<Kind>, task: TaskScope) => Promise<Legs>;

/** For an operator that gives rows while it waits for more. */
export type Operator<Kind extends PlanNode['kind']> = (
  node: NodeOf<Kind>,
  downstream: Downstream,
  task: TaskScope,
) => Promise<void>;
