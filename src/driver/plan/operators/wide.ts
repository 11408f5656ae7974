import { assetOf } from '../../../protocol/asset.js';
import type { ClassResolver } from '../../../protocol/class-resolver.js';
import type { Combiner, JoinType, NodeRef, PlanNode, SketchSpec } from '../../../protocol/plan.js';
import { encodeRows } from '../../../storage/codec/block.js';
import { compareKeys } from '../../../values/key-order.js';
import { sortOrder } from '../../../values/sort-order.js';
import type { SerializedClosure } from '../../closure/shipper.js';
import { defaultPartitioner, identityOf, type Partitioner, samePartitioner } from '../partitioner.js';
import type { PlanBuilder } from '../plan-builder.js';
import type { LogicalOperator, PhysicalOperator, RddNode, ShuffleDependency, Wrap } from '../rdd-node.js';

interface WideOptions {
  readonly type: string;
  readonly identity: () => unknown;
  readonly partitioner: Partitioner | undefined;
  /** Which parents decide the default partitioner: all of them, unless only the first's rows come out. */
  readonly followsFirst?: boolean;
  readonly writing?: Writing;
}

type Writing = Pick<ShuffleDependency, 'mapSide' | 'dealt'>;

type NodeMaker = (inputs: readonly NodeRef[], shuffled: boolean, plan: PlanBuilder) => PlanNode | NodeRef;

/** Brings equal keys together, shuffling only the parents that are not partitioned that way already. */
function keyedPhysical(
  parents: readonly RddNode[],
  partitioner: Partitioner,
  nodeOf: NodeMaker,
  writing?: Writing,
): PhysicalOperator {
  const shuffles = parents.map((parent) =>
    samePartitioner(parent.partitioner, partitioner) ? undefined : { parent, partitioner, ...writing },
  );
  return {
    partitions: partitioner.partitions,
    partitioner,
    shuffles,
    inputs: (partition) =>
      shuffles.map((shuffle, i) => (shuffle ? { shuffle, partition } : { node: parents[i], partition })),
    plan(plan, inputs) {
      const node = nodeOf(inputs, shuffles[0] !== undefined, plan);
      return typeof node === 'number' ? node : plan.add(node);
    },
  };
}

function keyed(
  { type, identity, partitioner, followsFirst, writing }: WideOptions,
  nodeOf: NodeMaker,
): LogicalOperator {
  return {
    type,
    wide: true,
    identity: () => [identity(), identityOf(partitioner)],
    physical(parents) {
      const voters = followsFirst ? [parents[0], { partitions: 0 }] : parents;
      return keyedPhysical(parents, partitioner ?? defaultPartitioner(voters), nodeOf, writing);
    },
  };
}

export type Combining =
  | { readonly by: 'first' | 'count' }
  | { readonly by: 'sketch'; readonly spec: SketchSpec; readonly keyFn: SerializedClosure | undefined }
  | { readonly by: 'reduce' | 'fold' | 'aggregate' | 'combine'; readonly code: SerializedClosure };

export function combined(how: Combining, partitioner: Partitioner | undefined): LogicalOperator {
  const combiner = (plan: PlanBuilder): Combiner => {
    if (how.by === 'sketch') return { ...how, keyFn: how.keyFn && plan.ship(how.keyFn) };
    return 'code' in how ? { by: how.by, code: plan.ship(how.code) } : how;
  };
  const identity = (): unknown =>
    how.by === 'sketch' ? [how.spec, how.keyFn?.fingerprint()] : [how.by, 'code' in how && how.code.fingerprint()];
  const combining =
    (phase: 'partial' | 'merge'): Wrap =>
    (plan, input) =>
      plan.add({ kind: 'combine', input, combiner: combiner(plan), phase });
  const operator = keyed(
    { type: 'ShuffledRDD', identity, partitioner, writing: { mapSide: combining('partial') } },
    ([input], shuffled, plan) => ({
      kind: 'combine',
      input,
      combiner: combiner(plan),
      phase: shuffled ? 'merge' : 'whole',
    }),
  );
  return { ...operator, mergeTotals: combining('merge') };
}

export function grouped(parentCount: number, partitioner: Partitioner | undefined): LogicalOperator {
  const type = parentCount === 1 ? 'ShuffledRDD' : 'CoGroupedRDD';
  return keyed({ type, identity: () => 'group', partitioner }, (inputs) => ({ kind: 'group', inputs }));
}

export function joined(type: JoinType, partitioner: Partitioner | undefined): LogicalOperator {
  const followsFirst = type === 'anti';
  return keyed(
    { type: followsFirst ? 'SubtractedRDD' : 'CoGroupedRDD', identity: () => type, partitioner, followsFirst },
    ([left, right]) => ({ kind: 'join', left, right, type }),
  );
}

export function partitioned(partitioner: Partitioner, sorted: boolean): LogicalOperator {
  return keyed({ type: 'ShuffledRDD', identity: () => sorted, partitioner }, ([input]) =>
    sorted ? { kind: 'sort', input, ascending: true } : input,
  );
}

/** The shuffle of the rows that `dealtOut` has numbered. */
export function gatheredFromDeal(partitioner: Partitioner): LogicalOperator {
  return keyed(
    { type: 'ShuffledRDD', identity: () => false, partitioner, writing: { dealt: true } },
    ([input]) => input,
  );
}

/** Keys sampled for each partition of the result, three times over as in Spark, and in all at the most. */
const SAMPLES_PER_PARTITION = 300;
const MAX_SAMPLES = 1_000_000;

export function sorted(ascending: boolean, wanted: number | undefined, classes: ClassResolver): LogicalOperator {
  return {
    type: 'ShuffledRDD',
    wide: true,
    identity: () => ['sort', ascending, wanted],
    async physical(parents, planning) {
      const [parent] = parents;
      const partitions = wanted ?? parent.partitions;
      const size = Math.ceil(Math.min(SAMPLES_PER_PARTITION * partitions, MAX_SAMPLES) / parent.partitions);
      const sample: Wrap = (plan, input, seed) =>
        plan.add({ kind: 'summary', input, summary: { of: 'keySample', size, seed } });
      const samples = partitions > 1 ? await planning.measure(parent, sample) : [];
      const bounds = chooseBounds(
        samples.map(([rows]) => rows as KeySample),
        partitions,
      );
      const partitioner: Partitioner = {
        kind: 'range',
        partitions: bounds.length + 1,
        bounds: assetOf(encodeRows(bounds, classes)),
        ascending,
      };
      return keyedPhysical(parents, partitioner, ([input]) => ({ kind: 'sort', input, ascending }));
    },
  };
}

type KeySample = readonly [rows: number, keys: readonly unknown[]];

/** Cuts the sampled keys into runs of equal weight. As in Spark, few distinct keys give fewer partitions. */
function chooseBounds(samples: readonly KeySample[], partitions: number): unknown[] {
  const keys: unknown[] = [];
  const weights: number[] = [];
  for (const [rows, some] of samples) {
    for (const key of some) keys.push(key);
    while (weights.length < keys.length) weights.push(rows / some.length);
  }
  const step = samples.reduce((sum, [rows]) => sum + rows, 0) / partitions;
  const bounds: unknown[] = [];
  let [passed, target] = [0, step];
  for (const index of sortOrder(keys, true)) {
    if (bounds.length === partitions - 1) break;
    const key = keys[index];
    passed += weights[index];
    if (passed < target || (bounds.length > 0 && compareKeys(key, bounds.at(-1)) === 0)) continue;
    bounds.push(key);
    target += step;
  }
  return bounds;
}
