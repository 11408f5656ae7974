import { readerOf } from '../../../formats/registry.js';
import { type Asset, assetOf } from '../../../protocol/asset.js';
import type { ClassResolver } from '../../../protocol/class-resolver.js';
import type { InputSplit } from '../../../protocol/files.js';
import type { NodeRef, PlanNode } from '../../../protocol/plan.js';
import { encodeRows } from '../../../storage/codec/block.js';
import type { SerializedClosure, Shipper } from '../../closure/shipper.js';
import type { FileSource } from '../../files/file-sources.js';
import { identityOfSplit } from '../../files/input-units.js';
import { type InputPlan, planInput } from '../../files/plan-input.js';
import type { PlanBuilder } from '../plan-builder.js';
import type { InputUnit, LogicalOperator, OutputPartitioning, PhysicalOperator, Planning } from '../rdd-node.js';

/** Where slice `index` of `slices` starts, as in Scala Spark. */
export function sliceStart(index: number, length: number, slices: number): number {
  const product = index * length;
  if (Number.isSafeInteger(product)) return (product - (product % slices)) / slices;
  return Number((BigInt(index) * BigInt(length)) / BigInt(slices));
}

export const concatenated = (plan: PlanBuilder, inputs: readonly NodeRef[]): NodeRef =>
  inputs.length === 1 ? inputs[0] : plan.add({ kind: 'concat', inputs });

export function physicalSource(
  partitioning: OutputPartitioning & Pick<PhysicalOperator, 'source'>,
  units: (partition: number) => readonly InputUnit[],
): PhysicalOperator {
  const plan: PhysicalOperator['plan'] = (builder, _, partition) =>
    concatenated(
      builder,
      units(partition).map((unit) => unit.plan(builder)),
    );
  return { ...partitioning, units, inputs: () => [], plan };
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
  const bytes = slices.reduce((sum, slice) => sum + slice.bytes.length, 0);
  const source = { isData: classIds.length === 0, readsRecords: false, bytes };
  return {
    type: slices.length === 0 ? 'EmptyRDD' : 'ParallelCollectionRDD',
    classesInUse: shipper.classes.onDemandAmong(classIds),
    identity: () => [slices.map(({ hash }) => hash), classIds.map((id) => shipper.classFingerprint(id))],
    physical: () =>
      physicalSource({ partitions: slices.length, source }, (i) => [
        { identity: () => slices[i].hash, plan: (plan) => plan.add({ kind: 'rows', asset: plan.carry(slices[i]) }) },
      ]),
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
      physicalSource({ partitions, source: { isData: true, readsRecords: false, bytes: 8 * count } }, (i) => {
        const node: PlanNode = { kind: 'range', start, step, from: bound(i), to: bound(i + 1) };
        return [{ identity: () => node, plan: (plan) => plan.add(node) }];
      }),
  };
}

/** The files are listed once, so a fingerprint and the tasks see the same ones. */
export function fileInput(source: FileSource): LogicalOperator {
  let planned: InputPlan | undefined;
  const input = async ({ files, layout }: Planning): Promise<InputPlan> => {
    const found = planned ?? (await planInput(source, files, layout));
    planned ??= found;
    return planned;
  };
  return {
    type: 'FileRDD',
    ingredients: () =>
      planned?.files.map(({ path, size, version }) => [`the file ${path}`, `${size} ${version}`]) ?? [],
    async identity(planning) {
      const { identity, splits } = await input(planning);
      return [identity, splits.length];
    },
    async physical(_, planning) {
      const files = await input(planning);
      const { holdsInstances, hasFolderColumns } = readerOf(source.format.kind);
      const unitOf = (split: InputSplit): InputUnit => ({
        identity: () => identityOfSplit(split),
        files: split.slices.map(({ file }) => file.path),
        plan(plan) {
          plan.restagers.add(files);
          return plan.add({ kind: 'files', split });
        },
      });
      const unitsOf = (split: InputSplit): InputUnit[] =>
        files.units.of(split.slices).map((slices) => unitOf({ ...split, slices }));
      return {
        ...physicalSource({ partitions: files.splits.length }, (partition) => unitsOf(files.splits[partition])),
        source: {
          isData: !holdsInstances,
          readsRecords: hasFolderColumns === true,
          splits: files.splits,
          bytes: files.files.reduce((sum, { size }) => sum + size, 0),
        },
        // In one go, so that the reader opens the next files while it reads one.
        plan: (plan, _, partition) => unitOf(files.splits[partition]).plan(plan),
      };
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
