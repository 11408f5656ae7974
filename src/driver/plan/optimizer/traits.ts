import type { Condition } from '../../../protocol/condition.js';
import type { CodeRef, PlanNode } from '../../../protocol/plan.js';
import { lineageOf, type RddNode } from '../rdd-node.js';
import { type FunctionSummary, isPlainValue, summaryOf } from './functions/summary.js';
import type { Cause } from './needs.js';
import { type Outline, outlineOf } from './outline.js';

/** What holds of an RDD's rows, judged from all of its lineage. */
export interface Traits {
  /** They hold no instance and no function, so reading them runs none of the user's code. */
  readonly isData: boolean;
  /** Why making them a second time would not go unnoticed. */
  readonly effect: Cause | undefined;
  /** No function on their way changes an object that it did not make. */
  readonly onlyReads: boolean;
  /** Some come from a file of records. */
  readonly readsRecords: boolean;
  /** A guess at their size, good only for telling a small side of a join from a large one. */
  readonly bytes: number;
}

/** The share of rows that each test of a filter is guessed to keep. */
const KEPT_BY_A_TEST = 0.4;
const KEPT_BY_COMBINING = 0.25;

const known = new WeakMap<RddNode, Traits>();

const unknownAt = ({ site }: RddNode, what: string): Traits => ({
  isData: false,
  effect: { what, locate: () => site.location },
  onlyReads: false,
  readsRecords: false,
  bytes: Number.NaN,
});

export function traitsOf(root: RddNode): Traits {
  if (!known.has(root)) {
    const parentsOf = (node: RddNode): readonly RddNode[] => (known.has(node) || !node.physical ? [] : node.parents);
    for (const node of lineageOf(root, parentsOf)) if (!known.has(node)) known.set(node, judge(node));
  }
  return known.get(root) as Traits;
}

export const takesData = ({ parents }: RddNode): boolean =>
  parents.length > 0 && parents.every((parent) => traitsOf(parent).isData);

function judge(node: RddNode): Traits {
  const { physical, parents } = node;
  if (physical?.source?.isData) return { ...physical.source, effect: undefined, onlyReads: true };
  if (!physical || parents.length === 0)
    return unknownAt(node, `may run in the instances that ${node.site.operator} gives`);
  const above = parents.map((parent) => known.get(parent) as Traits);
  let isData = above.every((each) => each.isData);
  let effect = above.find((each) => each.effect)?.effect;
  let onlyReads = above.every((each) => each.onlyReads);
  let bytes = above.reduce((sum, each) => sum + each.bytes, 0);
  const outline = outlineOf(physical, parents.length);
  for (const planned of outline.nodes) {
    const functions = functionsOf(planned, outline, isData);
    if (!functions) return unknownAt(node, `given to ${node.site.operator} is not read`);
    isData &&= functions.every((each) => each.givesData);
    onlyReads &&= functions.every((each) => each.onlyReads);
    effect ??= functions.find((each) => each.effect)?.effect;
    if (planned.kind === 'combine') bytes *= KEPT_BY_COMBINING;
    if (planned.kind === 'join' && planned.type === 'inner') bytes = Math.sqrt(above[0].bytes * above[1].bytes);
    if (planned.kind === 'step' && planned.step.op === 'filter')
      bytes *= KEPT_BY_A_TEST ** testsIn(functions[0].condition());
  }
  const { partitioner } = node;
  if (partitioner?.kind === 'custom' && partitioner.code) effect ??= summaryOf(partitioner.code, 0, isData).effect;
  return { isData, effect, onlyReads, readsRecords: above.some((each) => each.readsRecords), bytes };
}

const testsIn = (condition: Condition): number =>
  condition.is === 'and' ? condition.terms.filter(({ is }) => is !== 'guard').length : 1;

const RUN_NO_CODE = new Set<PlanNode['kind']>([
  'concat',
  'glom',
  'index',
  'zip',
  'cartesian',
  'group',
  'join',
  'broadcastJoin',
  'sort',
]);

/** All of the user's functions that a node calls, or nothing if that is not known. */
function functionsOf(node: PlanNode, outline: Outline, rowsAreData: boolean): FunctionSummary[] | undefined {
  const read = (code: CodeRef, ...indexes: number[]): FunctionSummary[] =>
    indexes.map((index) => summaryOf(outline.closure(code), index, rowsAreData));
  if (node.kind === 'step') return 'code' in node.step ? read(node.step.code, 0) : [];
  if (node.kind !== 'combine') return RUN_NO_CODE.has(node.kind) ? [] : undefined;
  const { combiner } = node;
  if (combiner.by === 'sketch' && combiner.keyFn) return read(combiner.keyFn, 0);
  if (!('code' in combiner)) return [];
  if (combiner.by === 'reduce') return read(combiner.code, 0);
  if (combiner.by === 'combine') return read(combiner.code, 0, 1, 2);
  if (!isPlainValue(outline.closure(combiner.code), 0)) return undefined;
  return combiner.by === 'fold' ? read(combiner.code, 1) : read(combiner.code, 1, 2);
}

const MAX_TRIVIAL_BYTES = 2048;
const MAY_MULTIPLY_ROWS = /^(flatMap|mapPartitions|zipPartitions|cartesian)/;
const trivial = new WeakMap<RddNode, boolean>();

/** Whether it comes of so few rows that reading its functions would take longer than running them. */
export function isTrivial(root: RddNode): boolean {
  for (const node of lineageOf(root, (each) => (trivial.has(each) ? [] : each.parents))) {
    if (trivial.has(node)) continue;
    const { physical, parents, site } = node;
    const source = physical?.source;
    const isSmall = source ? !source.splits && source.bytes <= MAX_TRIVIAL_BYTES : parents.length > 0;
    trivial.set(node, isSmall && !MAY_MULTIPLY_ROWS.test(site.operator) && parents.every((each) => trivial.get(each)));
  }
  return trivial.get(root) as boolean;
}
