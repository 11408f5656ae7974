import type { FormatEnvironment } from '../formats/task-environment.js';
import type { NodeRef, PlanNode, TaskPlan } from '../protocol/plan.js';
import type { KeptBlock } from '../protocol/task.js';
import type { ObjectStore } from '../storage/object-store.js';
import type { CacheSession } from './cache/block-cache.js';
import type { TaskCode } from './code/task-code.js';
import type { Downstream } from './pipeline/fragment.js';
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
  /** By `keep` node. */
  readonly kept: Map<PlanNode, KeptBlock>;
  asset(hash: string): Promise<Uint8Array>;
  /** Sends all of a node's rows downstream. */
  run(node: NodeRef, downstream: Downstream): Promise<void>;
  onFailure(cleanUp: () => Promise<void> | undefined): void;
  /** Runs after the last row, whether or not the task failed. */
  onEnd(close: () => void): void;
}

export interface TaskResult {
  readonly value: unknown;
  readonly rows: number;
}

export type NodeOf<Kind extends PlanNode['kind']> = PlanNode & { readonly kind: Kind };
export type Operator<Kind extends PlanNode['kind']> = (
  node: NodeOf<Kind>,
  downstream: Downstream,
  task: TaskScope,
) => Promise<void>;
