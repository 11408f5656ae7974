import type { Condition } from '../../../protocol/condition.js';
import { type Need, NOTHING, partOf, WHOLE } from '../../../protocol/need.js';
import type { CodeRef, Combiner, PlanNode, Step, Summary } from '../../../protocol/plan.js';
import { inputsOf } from '../../../protocol/plan.js';
import type { CallSite } from '../../closure/call-site.js';
import type { PhysicalOperator, RddNode } from '../rdd-node.js';
import { allOf } from './functions/conditions.js';
import { type FunctionSummary, summaryOf } from './functions/summary.js';
import { remembered } from './functions/values.js';
import {
  anyElementOf,
  because,
  blamedOn,
  covers,
  ofEach,
  ofPair,
  SURFACE,
  union,
  whenCopied,
  withinLimits,
} from './needs.js';
import { type Outline, outlineOf } from './outline.js';
import { takesData } from './traits.js';

/** What the rest of a job asks of some rows. */
export interface Demand {
  readonly need: Need;
  /**
   * Their order must be the same in every job, as for a sample or a checkpoint. Tables spill by the size of their
   * rows, and a spill changes the order, so all tables and shuffles on the way then hold all rows whole.
   */
  readonly isExact: boolean;
  /** What the filters test that take the rows next. Nothing else sees them first. */
  readonly condition?: Condition;
  /** The function that takes the rows next only borrows them: it keeps nothing but what this needs whole. */
  readonly lent?: Need;
}

export const EVERYTHING: Demand = { need: WHOLE, isExact: false };

/** For rows that are used in two ways. */
export const both = (a: Demand | undefined, b: Demand): Demand =>
  a ? { need: union(a.need, b.need), isExact: a.isExact || b.isExact } : b;

type Read = (code: CodeRef, index?: number) => FunctionSummary;

const KEY = because({ what: 'it is used as a key' });
export const IN_ORDER = because({ what: 'a sample, an index or a checkpoint depends on the order of shuffled rows' });
const MAX_REDUCTION_ROUNDS = 8;

export const keyed = (value: Need): Need => ofPair(KEY, value);

const flows = new WeakMap<Outline, WeakMap<Demand, readonly Demand[]>>();

/** What an operator asks of each input, given what is asked of it. */
export function demandsOfInputs(
  outline: Outline,
  demand: Demand,
  rowsAreData: boolean,
  site: CallSite,
): readonly Demand[] {
  const read: Read = (code, index = 0) => summaryOf(outline.closure(code), index, rowsAreData);
  const flow = (): Demand[] => {
    const demands = new Map([[outline.result, demand]]);
    for (let ref = outline.nodes.length - 1; ref >= 0; ref--) {
      const node = outline.nodes[ref];
      const ofInputs = throughNode(node, demands.get(ref) ?? EVERYTHING, read);
      for (const [at, input] of inputsOf(node).entries()) demands.set(input, both(demands.get(input), ofInputs(at)));
    }
    return Array.from({ length: outline.inputs }, (_, index) => {
      const asked = demands.get(~index) ?? { ...EVERYTHING, isExact: demand.isExact };
      return { ...asked, need: blamedOn(site, asked.need) };
    });
  };
  return remembered(
    remembered(flows, outline, () => new WeakMap()),
    demand,
    flow,
  );
}

/** The same for an RDD, whose physical operator is given so many inputs. */
export function demandsOfParents(node: RddNode, inputs: number, demand: Demand): readonly Demand[] {
  return demandsOfInputs(outlineOf(node.physical as PhysicalOperator, inputs), demand, takesData(node), node.site);
}

function seesPositions(node: PlanNode): boolean {
  if (node.kind !== 'step') return node.kind === 'index' || node.kind === 'zip';
  const { step } = node;
  return step.op === 'number' ? !step.asKey : ['bernoulli', 'poisson', 'sampleByKey', 'pick'].includes(step.op);
}

function throughNode(node: PlanNode, demand: Demand, read: Read): (input: number) => Demand {
  // Its later inputs may have to wait in a spool.
  if (node.kind === 'concat') return () => ({ ...demand, need: whenCopied(demand.need) });
  const isExact = demand.isExact || seesPositions(node);
  if (node.kind === 'step') {
    const { step } = node;
    const tested = step.op === 'filter' && [
      read(step.code).condition(),
      ...(demand.condition ? [demand.condition] : []),
    ];
    const need = withinLimits(throughStep(step, demand.need, read));
    const lent = step.op === 'map' ? lentTo(read(step.code), 0) : undefined;
    return () => ({ need, isExact, condition: tested ? allOf(tested) : undefined, lent });
  }
  const holdsTable = node.kind === 'combine' || node.kind === 'group' || node.kind === 'join';
  const ofInput = throughWhole(node, isExact && holdsTable ? IN_ORDER : whenCopied(demand.need), read);
  const aggregate = node.kind === 'summary' && node.summary.of === 'aggregate' && node.summary;
  const lent = aggregate ? lentTo(read(aggregate.code, 1), 1) : undefined;
  return (input) => ({ need: withinLimits(ofInput(input)), isExact, lent });
}

const lentTo = (fn: FunctionSummary, parameter: number): Need | undefined =>
  fn.borrows(parameter) ? withinLimits(fn.needs(WHOLE)[parameter]) : undefined;

function throughStep(step: Step, need: Need, read: Read): Need {
  const [key, value] = [partOf(need, '0'), partOf(need, '1')];
  const given = (result: Need): Need => ('code' in step ? read(step.code).needs(result)[0] : WHOLE);
  switch (step.op) {
    case 'map':
      return given(need);
    case 'filter':
      return union(need, given(SURFACE));
    case 'flatMap':
      return given(ofEach(need));
    case 'keyBy':
      return union(value, given(key));
    case 'keyByKey':
      return union(value, ofPair(given(key), NOTHING));
    case 'mapValues':
      return ofPair(key, given(value));
    case 'flatMapValues':
      return ofPair(key, given(ofEach(value)));
    case 'keys':
      return ofPair(need, NOTHING);
    case 'values':
      return ofPair(NOTHING, need);
    case 'asKey':
      return key;
    case 'lookup':
      return keyed(need);
    case 'number':
      return step.asKey ? value : key;
    case 'bernoulli':
    case 'poisson':
    case 'pick':
      return need;
    default:
      return WHOLE;
  }
}

/** For the operators that take a whole partition. */
function throughWhole(node: PlanNode, need: Need, read: Read): (input: number) => Need {
  const value = partOf(need, '1');
  switch (node.kind) {
    case 'combine':
      return () =>
        keyed(node.phase === 'merge' ? merged(node.combiner, value, read) : combined(node.combiner, value, read));
    case 'group':
      return (input) => keyed(anyElementOf(node.inputs.length === 1 ? value : partOf(value, String(input))));
    case 'join':
      if (node.type === 'semi' || node.type === 'anti') return (input) => keyed(input === 0 ? value : NOTHING);
      return (input) => keyed(partOf(value, String(input)));
    case 'broadcastJoin':
      return () => keyed(partOf(value, '0'));
    case 'sort':
      return () => keyed(value);
    case 'glom':
      return () => anyElementOf(need);
    case 'index':
    case 'zip':
    case 'cartesian':
      return (input) => partOf(need, String(input));
    case 'summary':
      return () => summarised(node.summary, read);
    case 'mapAsync':
      return () => whenCopied(read(node.code).needs(WHOLE)[0]);
    case 'foreach':
      return () => (node.wholePartition ? WHOLE : whenCopied(read(node.code).needs(NOTHING)[0]));
    default:
      return () => WHOLE;
  }
}

/** A reduction's results are its next arguments, so what it reads of them is needed of its results too. */
function reduced(fn: FunctionSummary, ofResult: Need): Need {
  let need = ofResult;
  for (let round = 0; round < MAX_REDUCTION_ROUNDS; round++) {
    const wider = whenCopied(fn.needs(need).reduce(union, need));
    if (covers(need, wider)) return need;
    need = wider;
  }
  return WHOLE;
}

/** What is needed of values that are already combined. */
function merged(combiner: Combiner, need: Need, read: Read): Need {
  return combiner.by === 'reduce' || combiner.by === 'first' ? combined(combiner, need, read) : WHOLE;
}

function combined(combiner: Combiner, need: Need, read: Read): Need {
  if (combiner.by === 'sketch') return WHOLE;
  if (!('code' in combiner)) return combiner.by === 'first' ? need : NOTHING;
  if (combiner.by === 'reduce') return reduced(read(combiner.code), need);
  const added = read(combiner.code, 1).needs(WHOLE)[1];
  return whenCopied(combiner.by === 'combine' ? union(added, read(combiner.code).needs(WHOLE)[0]) : added);
}

function summarised(summary: Summary, read: Read): Need {
  if (summary.of === 'count') return NOTHING;
  if (summary.of === 'keySample') return keyed(NOTHING);
  return summary.of === 'aggregate' ? read(summary.code, 1).needs(WHOLE)[1] : WHOLE;
}
