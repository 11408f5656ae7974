import { type Asset, assetOf } from '../../../protocol/asset.js';
import type { ClassResolver } from '../../../protocol/class-resolver.js';
import type { PlanNode } from '../../../protocol/plan.js';
import { encodeRows } from '../../../storage/codec/block.js';
import type { SerializedClosure, Shipper } from '../../closure/shipper.js';
import type { FileSource } from '../../files/file-sources.js';
import { type InputPlan, planInput } from '../../files/plan-input.js';
import type { PlanBuilder } from '../plan-builder.js';
import type { LogicalOperator, OutputPartitioning, PhysicalOperator, Planning } from '../rdd-node.js';

/** Where slice `index` of `slices` starts, as in Scala Spark. */
export function sliceStart(index: number, length: number, slices: number): number {
  const product = index * length;
  if (Number.isSafeInteger(product)) return (product - (product % slices)) / slices;
  return Number((BigInt(index) * BigInt(length)) / BigInt(slices));
}

export function physicalSource(
  partitioning: OutputPartitioning,
  nodeOf: (partition: number, plan: PlanBuilder) => PlanNode,
): PhysicalOperator {
  return { ...partitioning, inputs: () => [], plan: (plan, _, partition) => plan.add(nodeOf(partition, plan)) };
}

/** Encodes the rows at once, so later changes to them are not seen. */
export function parallelized(rows: readonly unknown[], partitions: number, shipper: Shipper): LogicalOperator {
  const classIds = new Set<string>();
  const classes: ClassResolver = {
    idOf(prototype) {
      const id = shipper.classes.idOf(prototype);
      classIds.add(id);
      return id;
    },
    prototypeOf: (id) => shipper.classes.prototypeOf(id),
  };
  const start = (index: number): number => sliceStart(index, rows.length, partitions);
  const slices = Array.from({ length: partitions }, (_, i) =>
    assetOf(encodeRows(rows.slice(start(i), start(i + 1)), classes)),
  );
  return ofSlices(slices, [...classIds], shipper);
}

/** Apart from `parallelized`, so that its closures do not keep the rows alive. */
function ofSlices(slices: readonly Asset[], classIds: readonly string[], shipper: Shipper): LogicalOperator {
  return {
    type: slices.length === 0 ? 'EmptyRDD' : 'ParallelCollectionRDD',
    classesInUse: shipper.classes.repeatedAmong(classIds),
    identity: () => [slices.map(({ hash }) => hash), classIds.map((id) => shipper.classFingerprint(id))],
    physical: () =>
      physicalSource({ partitions: slices.length }, (i, plan) => ({ kind: 'rows', asset: plan.carry(slices[i]) })),
  };
}

/** With a fractional step the quotient can round up, which would let `end` itself in. */
export function rangeLength(start: number, end: number, step: number): number {
  const count = Math.max(0, Math.ceil((end - start) / step));
  const last = start + (count - 1) * step;
  return count > 0 && (step > 0 ? last >= end : last <= end) ? count - 1 : count;
}

export function numberRange(start: number, step: number, count: number, partitions: number): LogicalOperator {
  const bound = (index: number): number => sliceStart(index, count, partitions);
  return {
    type: 'ParallelCollectionRDD',
    identity: () => [start, step, count, partitions],
    physical: () =>
      physicalSource({ partitions }, (i) => ({ kind: 'range', start, step, from: bound(i), to: bound(i + 1) })),
  };
}

/** The files are listed once, so a fingerprint and the tasks see the same ones. */
export function fileInput(source: FileSource): LogicalOperator {
  let planned: InputPlan | undefined;
  const input = async ({ files }: Planning): Promise<InputPlan> => {
    const found = planned ?? (await planInput(source, files));
    planned ??= found;
    return planned;
  };
  return {
    type: 'FileRDD',
    async identity(planning) {
      const { identity, splits } = await input(planning);
      return [identity, splits.length];
    },
    async physical(_, planning) {
      const files = await input(planning);
      return physicalSource({ partitions: files.splits.length }, (partition, plan) => {
        plan.restagers.add(files);
        return { kind: 'files', split: files.splits[partition] };
      });
    },
  };
}

/** Stored instances take their methods from the reading program, so a change to their class changes the rows. */
export function withClasses(source: LogicalOperator, classes: readonly SerializedClosure[]): LogicalOperator {
  if (classes.length === 0) return { ...source, classesInUse: 'any' };
  return {
    ...source,
    classesInUse: 'any',
    identity: async (planning) => [await source.identity(planning), classes.map((type) => type.fingerprint()).sort()],
  };
}
