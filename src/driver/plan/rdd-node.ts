import type { InputSplit } from '../../protocol/files.js';
import type { NodeRef } from '../../protocol/plan.js';
import type { CallSite } from '../closure/call-site.js';
import { type ClassesInUse, NONE_IN_USE } from '../closure/classes-in-use.js';
import type { SerializedClosure } from '../closure/serialized-closure.js';
import type { FileEnvironment } from '../files/environment.js';
import type { InputLayout } from '../files/input-units.js';
import type { Partitioner } from './partitioner.js';
import type { PlanBuilder } from './plan-builder.js';

/** What an RDD's children need to know of it. */
export interface OutputPartitioning {
  readonly partitions: number;
  readonly partitioner?: Partitioner;
}

/** One parent's rows on their way to their keys' partitions. The scheduler keeps track of its output. */
export interface ShuffleDependency {
  readonly parent: RddNode;
  readonly partitioner: Partitioner;
  /** What each map task does to its rows before it writes them. */
  readonly mapSide?: Wrap;
  /** Whether map task `m` gives its row `i` to reducer `m + i`, going round, whatever the row holds. */
  readonly dealt?: boolean;
}

export type Input =
  | { readonly node: RddNode; readonly partition: number }
  | { readonly shuffle: ShuffleDependency; readonly partition: number };

/** The least of a source that can be read by itself, and the work on which an incremental checkpoint can reuse. */
export interface InputUnit {
  /** JSON's values, equal in any run in which it has the same rows. */
  identity(): unknown;
  readonly files?: readonly string[];
  plan(plan: PlanBuilder): NodeRef;
}

/** A hash, and the same with the program's functions left out, which is what `ignoreCodeChanges` compares. */
export interface Fingerprints {
  readonly strict: string;
  readonly loose: string;
}

/** What the optimizer may take for granted of a source. */
export interface SourceFacts {
  /** Its rows hold no instances. */
  readonly isData: boolean;
  /** Its rows are the records of files. */
  readonly readsRecords: boolean;
  readonly bytes: number;
  readonly splits?: readonly InputSplit[];
}

/** How to compute each partition. */
export interface PhysicalOperator extends OutputPartitioning {
  /** By parent: the shuffle that it is read through, if any. */
  readonly shuffles?: readonly (ShuffleDependency | undefined)[];
  /** For a union: the parents whose partitions it lists, one after another. */
  readonly appends?: readonly RddNode[];
  readonly source?: SourceFacts;
  /** The most tasks that may run it at once, if they share a rate limit. */
  readonly lanes?: number;
  /** For a source: a partition's units, in order. */
  units?(partition: number): readonly InputUnit[];
  /** JSON's values: what a partition's rows depend on besides its inputs, its number and the logical operator. */
  identity?(partition: number): unknown;
  inputs(partition: number): readonly Input[];
  plan(plan: PlanBuilder, inputs: readonly NodeRef[], partition: number): NodeRef;
}

/** Adds nodes on top of a partition's own. */
export type Wrap = (plan: PlanBuilder, input: NodeRef, partition: number) => NodeRef;

/** What working out a physical operator may call on. */
export interface Planning {
  readonly files: FileEnvironment;
  readonly layout: InputLayout;
  /** The rows of each partition of a parent, after `wrap`. */
  measure(parent: RddNode, wrap: Wrap): Promise<unknown[][]>;
  /** How many rows each of its partitions has. */
  count(parent: RddNode): Promise<number[]>;
  /** As `measure`, for rows that could be too many: `maxResultMb` holds. */
  collect(parent: RddNode, wrap: Wrap): Promise<unknown[][]>;
}

/** What one operator call means, apart from its parents. */
export interface LogicalOperator {
  /** Spark's name for the class. */
  readonly type: string;
  /** Whether it shuffles, unless its input turns out to be partitioned as it needs. */
  readonly wide?: boolean;
  /** Whether running it twice at once would be noticed. */
  readonly hasEffects?: boolean;
  /** Whether it gives one row for each that it takes. */
  readonly keepsCount?: boolean;
  /** Whether its physical operator holds facts about its parent's rows. */
  readonly measured?: boolean;
  /** The repeated classes of which a source's own rows may be instances. */
  readonly classesInUse?: ClassesInUse;
  /**
   * What each row that it gives depends on: one `row`; its whole `partition`, but not that partition's number; or the
   * `order` of the rows, but not where they are cut. Unless given, on all of these.
   */
  readonly sees?: 'row' | 'partition' | 'order';
  /** Whether it is the scheduler's own, and no RDD of the program. */
  readonly hidden?: boolean;
  /** If its map side combines by key: how to combine several such results into one. */
  readonly mergeTotals?: Wrap;
  /** Names for the parts of its identity, with their values, to tell the user which has changed. */
  ingredients?(): (readonly [name: string, value: string])[];
  /** JSON's values, equal in any run that would give the same rows from the same parents. */
  identity(planning: Planning): unknown;
  /** The parents' partitions are known by now. */
  physical(parents: readonly RddNode[], planning: Planning): PhysicalOperator | Promise<PhysicalOperator>;
}

/** One RDD in the graph, with what planning has learnt of it. What is cached or saved of it is in the scheduler. */
export class RddNode {
  name: string | undefined;
  /** Whether it is a step inside an operator, which the program has no `RDD` for. */
  isInternal = true;
  /** What its operator ships. */
  code: SerializedClosure | undefined;
  /** The repeated classes of which its records, or its ancestors', may be instances. */
  classesInUse: ClassesInUse = NONE_IN_USE;
  /** From its physical operator, or from the checkpoint that it resumed. */
  partitioning: OutputPartitioning | undefined;
  physical: PhysicalOperator | undefined;
  /** The `version` of its checkpoint, which is part of its fingerprint. */
  version: string | number | undefined;
  /** Stands in for the ancestors that a local checkpoint dropped. */
  frozenFingerprint: Fingerprints | undefined;
  /** Of its operator alone, as of the last fingerprint that it was part of. */
  identity: Fingerprints | undefined;
  /** How an incremental checkpoint below it wants its files cut. */
  layout: InputLayout | undefined;

  constructor(
    readonly id: number,
    readonly site: CallSite,
    readonly logical: LogicalOperator,
    public parents: readonly RddNode[],
  ) {}

  get partitions(): number {
    return (this.partitioning as OutputPartitioning).partitions;
  }

  /** A function of several partitions sees which are paired, and so where they are. */
  get sees(): LogicalOperator['sees'] {
    return this.logical.sees === 'partition' && this.parents.length > 1 ? undefined : this.logical.sees;
  }

  get partitioner(): Partitioner | undefined {
    return this.partitioning?.partitioner;
  }
}

/** A node and its ancestors, parents first. A loop, because lineages get thousands deep. */
export function lineageOf(root: RddNode, parentsOf = (node: RddNode) => node.parents): RddNode[] {
  const ordered: RddNode[] = [];
  const seen = new Set([root]);
  const stack = [{ node: root, next: 0 }];
  while (stack.length > 0) {
    const top = stack[stack.length - 1];
    const parent = parentsOf(top.node)[top.next++];
    if (!parent) ordered.push((stack.pop() as typeof top).node);
    else if (!seen.has(parent)) {
      seen.add(parent);
      stack.push({ node: parent, next: 0 });
    }
  }
  return ordered;
}
