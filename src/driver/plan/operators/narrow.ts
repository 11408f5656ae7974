import { UsageError } from '../../../errors.js';
import type { NodeRef, PlanNode, Step, Summary } from '../../../protocol/plan.js';
import type { SerializedClosure } from '../../closure/shipper.js';
import type { PlanBuilder } from '../plan-builder.js';
import type { LogicalOperator, PhysicalOperator, RddNode } from '../rdd-node.js';

interface AlignedOptions {
  readonly type?: string;
  readonly identity: () => unknown;
  readonly keepsPartitioner?: boolean;
  readonly hasEffects?: boolean;
  readonly sees?: LogicalOperator['sees'];
}

type NodeMaker = (inputs: readonly NodeRef[], partition: number, plan: PlanBuilder, partitions: number) => PlanNode;

function alignedPhysical(parents: readonly RddNode[], keepsPartitioner: boolean, nodeOf: NodeMaker): PhysicalOperator {
  const { partitions, partitioner } = parents[0];
  if (parents.some((parent) => parent.partitions !== partitions)) {
    const counts = parents.map((parent) => parent.partitions).join(' and ');
    throw new UsageError(
      `Cannot zip RDDs with ${counts} partitions. Give them equal numbers, or zipWithIndex both and join.`,
    );
  }
  return {
    partitions,
    partitioner: keepsPartitioner ? partitioner : undefined,
    inputs: (partition) => parents.map((node) => ({ node, partition })),
    plan: (plan, inputs, partition) => plan.add(nodeOf(inputs, partition, plan, partitions)),
  };
}

/** Each partition comes from the same partition of each parent. */
function aligned(options: AlignedOptions, nodeOf: NodeMaker): LogicalOperator {
  const { type = 'MapPartitionsRDD', identity, keepsPartitioner = false, hasEffects, sees } = options;
  return {
    type,
    identity,
    hasEffects,
    sees,
    physical: (parents) => alignedPhysical(parents, keepsPartitioner, nodeOf),
  };
}

function stepped(options: AlignedOptions, stepOf: (partition: number, partitions: number) => Step): LogicalOperator {
  return aligned(options, ([input], partition, _, partitions) => ({
    kind: 'step',
    input,
    step: stepOf(partition, partitions),
  }));
}

export function plainStep(op: 'keys' | 'values' | 'asKey'): LogicalOperator {
  return stepped({ identity: () => op, sees: 'row' }, () => ({ op }));
}

export function functionStep(
  op: Exclude<Extract<Step, { code: string }>['op'], 'lookup'>,
  code: SerializedClosure,
): LogicalOperator {
  const keepsPartitioner = op === 'filter' || op === 'mapValues' || op === 'flatMapValues';
  return aligned({ identity: () => [op, code.fingerprint()], keepsPartitioner, sees: 'row' }, ([input], _, plan) => ({
    kind: 'step',
    input,
    step: { op, code: plan.ship(code) },
  }));
}

export function partitionMap(code: SerializedClosure, keepsPartitioner: boolean, withIndex: boolean): LogicalOperator {
  const identity = (): unknown => ['partitions', code.fingerprint(), keepsPartitioner, withIndex];
  return aligned(
    { identity, keepsPartitioner, sees: withIndex ? undefined : 'partition' },
    (inputs, partition, plan) => ({
      kind: 'mapPartitions',
      inputs,
      code: plan.ship(code),
      index: withIndex ? partition : undefined,
    }),
  );
}

export function asyncMap(code: SerializedClosure, concurrency: number): LogicalOperator {
  return aligned(
    { identity: () => ['async', code.fingerprint()], hasEffects: true, sees: 'row' },
    ([input], _, plan) => ({
      kind: 'mapAsync',
      input,
      code: plan.ship(code),
      concurrency,
    }),
  );
}

/** Each partition draws from its own stream of the seed. */
export function sampled(step: Extract<Step, { stream: number }>): LogicalOperator {
  return stepped({ type: 'PartitionwiseSampledRDD', identity: () => step, keepsPartitioner: true }, (stream) => ({
    ...step,
    stream,
  }));
}

/** Keys rows with a counter. Its start differs by partition, so that short partitions do not all fill the same one. */
export function dealtOut(partitions: number): LogicalOperator {
  return stepped({ identity: () => ['deal', partitions], sees: 'order' }, (partition) => ({
    op: 'number',
    start: partition % partitions,
    step: 1,
    asKey: true,
  }));
}

/** Keys each partition's one summary with the partition, of `count`, that its neighbours go to. */
export function keyedByNeighbourhood(count: number): LogicalOperator {
  return stepped({ identity: () => ['neighbours', count] }, (partition, partitions) => ({
    op: 'number',
    start: Math.floor((partition * count) / partitions),
    step: 0,
    asKey: true,
  }));
}

export function summarised(summaryOf: (plan: PlanBuilder) => Summary): LogicalOperator {
  return aligned({ identity: () => 'summary' }, ([input], _, plan) => ({
    kind: 'summary',
    input,
    summary: summaryOf(plan),
  }));
}

export const GLOM = aligned({ identity: () => 'glom' }, ([input]) => ({ kind: 'glom', input }));

export const ZIPPED = aligned({ type: 'ZippedPartitionsRDD2', identity: () => 'zip' }, ([left, right]) => ({
  kind: 'zip',
  left,
  right,
}));

export const WITH_UNIQUE_ID = stepped({ identity: () => 'unique id' }, (start, step) => ({
  op: 'number',
  start,
  step,
  asKey: false,
}));

export const ZIPPED_WITH_INDEX: LogicalOperator = {
  type: 'ZippedWithIndexRDD',
  measured: true,
  sees: 'order',
  identity: () => null,
  async physical(parents, planning) {
    if (parents[0].partitions <= 1) {
      const step: Step = { op: 'number', start: 0, step: 1, asKey: false };
      return alignedPhysical(parents, false, ([input]) => ({ kind: 'step', input, step }));
    }
    const counts = await planning.measure(parents[0], (plan, input) =>
      plan.add({ kind: 'summary', input, summary: { of: 'count' } }),
    );
    const starts = [0];
    for (const [i, [count]] of counts.entries()) starts.push(starts[i] + (count as number));
    const physical = alignedPhysical(parents, false, ([input], i) => ({
      kind: 'index',
      input,
      start: starts[i],
      count: starts[i + 1] - starts[i],
    }));
    return { ...physical, identity: (partition) => starts[partition] };
  },
};
