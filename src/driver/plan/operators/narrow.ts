import { UsageError } from '../../../errors.js';
import type { CallLimits, NodeRef, PlanNode, SketchSpec, Step, Summary } from '../../../protocol/plan.js';
import type { SerializedClosure } from '../../closure/shipper.js';
import type { PlanBuilder } from '../plan-builder.js';
import type { LogicalOperator, PhysicalOperator, RddNode } from '../rdd-node.js';

interface AlignedOptions {
  readonly type?: string;
  readonly identity: () => unknown;
  readonly keepsPartitioner?: boolean;
  readonly hasEffects?: boolean;
  readonly keepsCount?: boolean;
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
  const { type = 'MapPartitionsRDD', identity, keepsPartitioner = false, hasEffects, keepsCount, sees } = options;
  return {
    type,
    identity,
    hasEffects,
    keepsCount,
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
  return stepped({ identity: () => op, keepsCount: true, sees: 'row' }, () => ({ op }));
}

export function functionStep(
  op: Exclude<Extract<Step, { code: string }>['op'], 'lookup'>,
  code: SerializedClosure,
): LogicalOperator {
  const keepsPartitioner = op === 'filter' || op === 'mapValues' || op === 'flatMapValues';
  const keepsCount = op === 'map' || op === 'keyBy' || op === 'mapValues';
  return aligned(
    { identity: () => [op, code.fingerprint()], keepsPartitioner, keepsCount, sees: 'row' },
    ([input], _, plan) => ({
      kind: 'step',
      input,
      step: { op, code: plan.ship(code) },
    }),
  );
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

/** What a call is taken to last, to judge how many calls a second one task can make. */
const TYPICAL_CALL_SECONDS = 0.25;
const TASKS_PER_LANE = 8;

/**
 * How many tasks share a rate at once. With one, a large partition has all of it, and no task is billed for waiting.
 * More are needed if one cannot make that many calls, or if many small tasks would leave it unused between them.
 */
function lanesFor(rate: number, concurrency: number, partitions: number, parallelism: number): number {
  const wanted = Math.max(
    Math.ceil((rate * TYPICAL_CALL_SECONDS) / concurrency),
    Math.floor(partitions / TASKS_PER_LANE),
  );
  return Math.max(1, Math.min(wanted, partitions, parallelism));
}

export function asyncMap(code: SerializedClosure, limits: CallLimits): LogicalOperator {
  const { ratePerSecond: rate, concurrency } = limits;
  return {
    type: 'MapPartitionsRDD',
    identity: () => ['async', code.fingerprint()],
    hasEffects: true,
    keepsCount: true,
    sees: 'row',
    physical(parents, { files }) {
      const lanes = rate && lanesFor(rate, concurrency, parents[0].partitions, files.parallelism);
      const share = { ...limits, ratePerSecond: rate && lanes && rate / lanes };
      const nodeOf: NodeMaker = ([input], _, plan) => ({ kind: 'mapAsync', input, code: plan.ship(code), ...share });
      return { ...alignedPhysical(parents, false, nodeOf), lanes };
    },
  };
}

export function chunked(size: number): LogicalOperator {
  return aligned({ identity: () => ['chunk', size], sees: 'partition' }, ([input]) => ({ kind: 'chunk', input, size }));
}

export function piped(words: readonly string[], env: Readonly<Record<string, string>>): LogicalOperator {
  return aligned(
    { type: 'PipedRDD', identity: () => [words, env], hasEffects: true, sees: 'partition' },
    ([input]) => ({
      kind: 'pipe',
      input,
      words,
      env,
    }),
  );
}

export function sketchesRead(spec: SketchSpec): LogicalOperator {
  return stepped({ identity: () => spec, keepsPartitioner: true, sees: 'row' }, () => ({ op: 'readSketch', spec }));
}

/** The same rows, as an RDD that can be persisted apart from its parent. */
export const PASSED_ON: LogicalOperator = {
  type: 'MapPartitionsRDD',
  identity: () => 'passed on',
  sees: 'row',
  physical: ([node]) => ({
    partitions: node.partitions,
    partitioner: node.partitioner,
    inputs: (partition) => [{ node, partition }],
    plan: (_, [input]) => input,
  }),
};

export function sampledByKey(fractions: SerializedClosure, withReplacement: boolean, seed: number): LogicalOperator {
  const identity = (): unknown => ['sample by key', fractions.fingerprint(), withReplacement, seed];
  return aligned({ identity, keepsPartitioner: true }, ([input], stream, plan) => ({
    kind: 'step',
    input,
    step: { op: 'sampleByKey', fractions: plan.ship(fractions), withReplacement, seed, stream },
  }));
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
    const starts = [0];
    for (const [i, count] of (await planning.count(parents[0])).entries()) starts.push(starts[i] + count);
    const physical = alignedPhysical(parents, false, ([input], i) => ({
      kind: 'index',
      input,
      start: starts[i],
      count: starts[i + 1] - starts[i],
    }));
    return { ...physical, identity: (partition) => starts[partition] };
  },
};
