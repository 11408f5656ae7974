import type { Condition } from '../../../../protocol/condition.js';
import { type Need, WHOLE } from '../../../../protocol/need.js';
import { isReference, reachableFrom, type ShippedGraph } from '../../../../protocol/shipped-graph.js';
import type { SerializedClosure } from '../../../closure/shipper.js';
import { because, type Cause, inAnyOrder, union, withinDepth } from '../needs.js';
import { graphOf, isData, timeOf, valuesOf, withMilliseconds } from './captured.js';
import { conditionOf, UNKNOWN } from './conditions.js';
import { isPureFunction } from './globals.js';
import { type Heap, needOfParameter, passDown } from './heap.js';
import { Interpreter, Unreadable } from './interpreter.js';
import { type Part, remembered, UNDEFINED, type Values } from './values.js';

/** What one of a closure's functions does, whatever it is given. */
export interface FunctionSummary {
  /** Why calling it again would not go unnoticed. */
  readonly effect: Cause | undefined;
  /** Whether it returns no instance and no function, but any that it was given. */
  readonly givesData: boolean;
  /** Whether it leaves its arguments as they were, and keeps nothing of them that it could change later. */
  readonly onlyReads: boolean;
  /** What it needs of each of its two parameters, given what is needed of its result. */
  needs(result: Need): readonly Need[];
  /** A closure that does the same, and sooner if it can. */
  readonly quickened?: SerializedClosure;
  /** The nodes of its closure that it may change or hand on. Absent if any. */
  readonly leaked?: ReadonlySet<number>;
  /** What it tests, were it a filter. */
  condition(): Condition;
}

const PARAMETERS = 2;
/** Reading a closure parses it again, so a very large one is left alone. */
const MAX_CLOSURE_BYTES = 8 * 2 ** 20;

const summaries = new WeakMap<SerializedClosure, Map<string, FunctionSummary>>();
const dataBroadcasts = new WeakMap<object, boolean>();

const isSmallEnough = (closure: SerializedClosure): boolean =>
  closure.assets().some(({ hash, bytes }) => hash === closure.hash && bytes.length <= MAX_CLOSURE_BYTES);

/** Of the closure's value at `index`. `rowsAreData` promises that its arguments hold no instances and no functions. */
export function summaryOf(closure: SerializedClosure, index: number, rowsAreData: boolean): FunctionSummary {
  const known = remembered(summaries, closure, () => new Map<string, FunctionSummary>());
  return remembered(known, `${index} ${rowsAreData}`, () => {
    const graph = isSmallEnough(closure) ? graphOf(closure) : undefined;
    if (!graph) return unreadable({ what: 'captures too much to be read' });
    try {
      return summarise(closure, graph, index, rowsAreData);
    } catch (error) {
      if (error instanceof Unreadable) return unreadable(error.cause);
      throw error;
    }
  });
}

/** For a value that is no function, such as a fold's zero. */
export function isPlainValue(closure: SerializedClosure, index: number): boolean {
  const graph = isSmallEnough(closure) ? graphOf(closure) : undefined;
  if (!graph) return false;
  const value = valuesOf(graph[0])[index];
  return !isReference(value) || reachableFrom(graph, value[0]).every((each) => isData(graph, graph[each]));
}

/** How a closure uses the objects that others may hold too, by their ids. */
export interface Sharing {
  /** Those of which some part was taken never to change. */
  readonly trusted: readonly number[];
  /** Those of which some part may be changed by it, or by what it hands them to. */
  readonly exposed: readonly (number | 'any')[];
  readonly onlyReads: boolean;
}

const sharings = new WeakMap<SerializedClosure, Sharing>();

export function sharingOf(closure: SerializedClosure, rowsAreData: boolean): Sharing {
  return remembered(sharings, closure, (): Sharing => {
    const graph = isSmallEnough(closure) ? graphOf(closure) : undefined;
    if (!graph) return { trusted: [], exposed: ['any'], onlyReads: false };
    const functions = valuesOf(graph[0]).flatMap((value, index) =>
      isReference(value) && !isData(graph, graph[value[0]]) ? summaryOf(closure, index, rowsAreData) : [],
    );
    const held = graph.flatMap((node) => (node[0] === 'notes' ? (node[1].held ?? []) : []));
    const idsWith = (isLeaked: boolean): number[] =>
      held.flatMap(({ id, index }) => {
        const parts = reachableFrom(graph, index);
        return functions.some(({ leaked }) => parts.some((part) => (leaked?.has(part) ?? true) === isLeaked)) ? id : [];
      });
    return {
      trusted: idsWith(false),
      exposed: idsWith(true),
      onlyReads: functions.every(({ onlyReads }) => onlyReads),
    };
  });
}

function unreadable(cause: Cause): FunctionSummary {
  const needs = Array.from({ length: PARAMETERS }, () => because({ ...cause, what: `a function ${cause.what}` }));
  return { effect: cause, givesData: false, onlyReads: false, needs: () => needs, condition: () => UNKNOWN };
}

function isDataBroadcast(closure: SerializedClosure, hash: string): boolean {
  const asset = closure.assets().find((each) => each.hash === hash);
  if (!asset || asset.bytes.length > MAX_CLOSURE_BYTES) return false;
  return remembered(dataBroadcasts, asset, () => {
    const graph = graphOf(closure, hash) as ShippedGraph;
    return graph.every((node) => node[0] === 'notes' || isData(graph, node));
  });
}

function summarise(
  closure: SerializedClosure,
  graph: ShippedGraph,
  index: number,
  rowsAreData: boolean,
): FunctionSummary {
  const { heap, calls } = new Interpreter(
    { graph, parameters: PARAMETERS, isDataBroadcast: (hash) => isDataBroadcast(closure, hash) },
    rowsAreData,
  );
  const [fn] = heap.captured(valuesOf(graph[0])[index]);
  if (fn.kind !== 'function') {
    const isPure = fn.kind === 'global' && isPureFunction(fn.name);
    const unknown = unreadable({ what: 'has a text that is not read' });
    return isPure ? { ...unknown, effect: undefined, givesData: true } : unknown;
  }
  const site = { frame: fn.scope, node: fn.node };
  const parameters = heap.needs.map((_, parameter): Part[] => [
    { kind: 'part', parameter, path: [], members: new Map() },
  ]);
  // An operator may pass fewer arguments than there are parameters here.
  const listed = parameters.map((part, parameter) => (parameter === 0 ? part : [...part, ...UNDEFINED]));
  let result: Values = [];
  for (let before = -1; heap.changes !== before; ) {
    before = heap.changes;
    result = calls.call([fn], UNDEFINED, { listed }, site);
    // Later operators can do anything with the functions and captured objects that it returns.
    passDown(result, WHOLE, (value) => value.kind === 'part' || heap.escape([value], site, 'is returned'));
  }
  const dates = onlyCompared(heap);
  let condition: Condition | undefined;
  return {
    effect: heap.effect,
    givesData: !heap.unknownCode,
    leaked: heap.leaked,
    onlyReads: !heap.mutates && !heap.unknownCode,
    needs: needsOf(heap.needs, result),
    quickened: dates.size > 0 ? withMilliseconds(closure, graph, dates) : undefined,
    condition() {
      condition ??= conditionOf(fn, heap);
      return condition;
    },
  };
}

function needsOf(own: readonly Need[], result: Values): FunctionSummary['needs'] {
  const known = new WeakMap<Need, readonly Need[]>();
  return (ofResult) =>
    remembered(known, ofResult, () => {
      const needs = [...own];
      passDown(result, inAnyOrder(ofResult), (value, need) => {
        if (value.kind === 'part') needs[value.parameter] = union(needs[value.parameter], needOfParameter(value, need));
      });
      return needs.map((need) => withinDepth(need));
    });
}

/** The captured Dates that are used only as numbers. */
function onlyCompared({ graph, leaked, touched, unknownCode }: Heap): Set<number> {
  const dates = new Set<number>();
  if (unknownCode) return dates;
  for (const [index, node] of graph.entries()) {
    if (timeOf(graph, node) !== undefined && !leaked.has(index) && !touched.has(index)) dates.add(index);
  }
  return dates;
}
