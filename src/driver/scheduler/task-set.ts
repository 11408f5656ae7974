import type { NodeRef, TaskOutput } from '../../protocol/plan.js';
import type { TaskSuccess } from '../../protocol/task.js';
import type { CallSite } from '../closure/call-site.js';
import type { StageStartEvent } from '../insight/events.js';
import type { PlanBuilder } from '../plan/plan-builder.js';
import type { RddNode } from '../plan/rdd-node.js';
import type { BlockSet } from './cache/block-set.js';
import type { Foresight, StageDemand } from './demands.js';
import type { Shuffle, ShuffleLevel } from './shuffle/shuffle.js';

/** What must happen before a task can be launched. */
export type MissingInput =
  | { readonly kind: 'wait'; readonly released: Promise<void> }
  | {
      readonly kind: 'shuffle';
      readonly shuffle: Shuffle;
      readonly level: ShuffleLevel;
      readonly reader: RddNode;
      /** What the optimizer is to know in the map stage. Absent if it is off. */
      readonly reading?: { readonly isExact: boolean; readonly foresight: Foresight };
    }
  | { readonly kind: 'physical'; readonly node: RddNode }
  /** An incremental checkpoint takes the blocks of the one before it as its units. */
  | { readonly kind: 'checkpoint'; readonly node: RddNode }
  /** A block is in another container than the one that the task must run in. */
  | { readonly kind: 'export'; readonly node: RddNode; readonly blocks: BlockSet; readonly partition: number };

/** A set of tasks that differ only in their partition. */
export interface TaskSet {
  readonly kind: StageStartEvent['kind'];
  /** The same for the same work in any attempt at one job. */
  readonly key: string;
  readonly node: RddNode;
  readonly site: CallSite;
  readonly partitions: readonly number[];
  /** Whether a task starts by computing its partition of the node. Otherwise `output` makes the whole plan. */
  readonly computes: boolean;
  /** What is needed of the node's rows. Unless given, the tasks are not optimized. */
  readonly asks?: StageDemand;
  /** Whether running a task twice at once would be noticed. */
  readonly hasEffects?: boolean;
  /** Whether the task is no longer needed, as when another job has done it. */
  isDone?(partition: number): boolean;
  /** What it makes that another job could want at the same time. */
  claim?(partition: number): string;
  missing?(): MissingInput[];
  slot?(partition: number): number;
  output(plan: PlanBuilder, root: NodeRef, partition: number): TaskOutput;
  /** Fetches a result that came through the store. If that is gone, the task runs again. */
  load?(value: unknown, success: TaskSuccess): Promise<unknown> | undefined;
  /** Called once, for the attempt that wins. */
  accept?(value: unknown, partition: number, output: TaskOutput, success: TaskSuccess): void;
}

export const upTo = (count: number): number[] => Array.from({ length: count }, (_, index) => index);
