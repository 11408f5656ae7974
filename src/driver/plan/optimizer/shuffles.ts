import { fieldsOf, keyOfNeed, type Need, NOTHING, partOf, WHOLE } from '../../../protocol/need.js';
import type { JoinType } from '../../../protocol/plan.js';
import type { RddNode, ShuffleDependency } from '../rdd-node.js';
import { type Demand, demandsOfInputs, demandsOfParents, EVERYTHING, IN_ORDER, keyed } from './flow.js';
import { summaryOf } from './functions/summary.js';
import { remembered } from './functions/values.js';
import { because, blamedOn, type Cause, namesAField, union, whenCopied } from './needs.js';
import { outlineOf, outlineOfWrap } from './outline.js';
import { traitsOf } from './traits.js';

// What a shuffle may leave out. A shuffle outlives its job, and a later job that needs more must make it again. So
// nothing is left out unless running its map tasks twice would go unnoticed, and leaving it out is likely to pay.

const MAX_LOOK_BACK = 64;
/** Below this, waiting for the other side of a join would cost more than dropping rows could save. */
const MIN_SIEVED_BYTES = 64 * 1024;

/** Why the map tasks of a shuffle must not run a second time. */
function effectOf(reader: RddNode, { parent, partitioner, mapSide }: ShuffleDependency): Cause | undefined {
  return traitsOf(mapSide || partitioner.kind === 'custom' ? reader : parent).effect;
}

/** What a new shuffle should hold, given what its reader asks of it. */
export function needOfShuffle(reader: RddNode, dependency: ShuffleDependency, demand: Demand): Need {
  if (demand.isExact) return blamedOn(reader.site, IN_ORDER);
  const need = union(keyed(NOTHING), whenCopied(demand.need));
  if (partOf(need, '1').use === 'whole') return partOf(need, '1');
  const effect = effectOf(reader, dependency);
  if (effect)
    return because({
      ...effect,
      what: `a function ${effect.what}, so its shuffle cannot be made twice`,
      isPlaced: true,
    });
  if (namesAField(need) && !makesTotals(dependency)) return need;
  return readsWholeRecords(dependency.parent, demandOfMapStage(reader, dependency, EVERYTHING))
    ? need
    : because({ what: 'leaving some out of the shuffle would gain little', isPlaced: true });
}

/** Totals are small and dear to make, unlike a reduction that picks one of its rows. */
function makesTotals({ mapSide }: ShuffleDependency): boolean {
  const outline = mapSide && outlineOfWrap(mapSide);
  const node = outline?.nodes[0];
  if (!outline || node?.kind !== 'combine' || node.combiner.by !== 'reduce') return false;
  return summaryOf(outline.closure(node.combiner.code), 0, true).needs(WHOLE)[1].use !== 'whole';
}

/** What map tasks ask of the shuffle's parent, in order to write what `held` asks. */
export function demandOfMapStage(
  reader: RddNode,
  { parent, mapSide }: Pick<ShuffleDependency, 'parent' | 'mapSide'>,
  held: Demand,
): Demand {
  return mapSide ? demandsOfInputs(outlineOfWrap(mapSide), held, traitsOf(parent).isData, reader.site)[0] : held;
}

const wholeReads = new WeakMap<RddNode, Map<string, boolean>>();

/** Whether the demand comes to every field of the records in some file. */
function readsWholeRecords(node: RddNode, demand: Demand, depth = 0): boolean {
  const { physical, parents } = node;
  if (!physical || depth === MAX_LOOK_BACK || !traitsOf(node).readsRecords) return false;
  if (parents.length === 0) return fieldsOf(demand.need) === undefined;
  return remembered(
    remembered(wholeReads, node, () => new Map()),
    keyOfNeed(demand.need),
    () =>
      demandsOfParents(node, parents.length, demand).some((each, at) =>
        readsWholeRecords(parents[at], each, depth + 1),
      ),
  );
}

/** By the type of a join: the sides whose rows give nothing unless they match. */
const DROPPABLE: Record<JoinType, readonly number[]> = {
  inner: [0, 1],
  semi: [0, 1],
  left: [1],
  anti: [1],
  right: [0],
  full: [],
};

/** For a join: the side that should wait for the other's keys, and shuffle only the rows that have one of them. */
export function sideToSieve(reader: RddNode): number | undefined {
  const { physical } = reader;
  const sides = physical?.shuffles ?? [];
  if (!physical || sides.length !== 2 || sides.some((side) => !side || effectOf(reader, side))) return undefined;
  const [join] = outlineOf(physical, 2).nodes;
  const bytes = reader.parents.map((parent) => traitsOf(parent).bytes);
  if (join?.kind !== 'join') return undefined;
  return DROPPABLE[join.type].find((side) => bytes[side] >= Math.max(MIN_SIEVED_BYTES, 1.5 * bytes[1 - side]));
}
