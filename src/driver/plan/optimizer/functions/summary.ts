import type { Condition } from '../../../../protocol/condition.js';
import { type Need, WHOLE } from '../../../../protocol/need.js';
import { type HeldObject, isReference, reachableFrom, type ShippedGraph } from '../../../../protocol/shipped-graph.js';
import type { SerializedClosure } from '../../../closure/shipper.js';
import { because, type Cause, inAnyOrder, union, withinLimits } from '../needs.js';
import { graphOf, isData, valuesOf, withMilliseconds } from './captured.js';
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
  /** Whether it may tell an object from a copy of it. */
  readonly tellsCopies: boolean;
  /** What it needs of each of its two parameters, given what is needed of its result. */
  needs(result: Need): readonly Need[];
  /** Whether it is done with all of this argument when it returns, unchanged, but for what it needs whole. */
  borrows(parameter: number): boolean;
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

/** Of the closure's value at `index`. `rowsAreData` promises that its rows hold no instances and no functions. */
export function summaryOf(closure: SerializedClosure, index: number, rowsAreData: boolean): FunctionSummary {
  const known = remembered(summaries, closure, () => new Map<string, FunctionSummary>());
  return remembered(known, `${index} ${rowsAreData}`, () => {
    const graph = isSmallEnough(closure) ? graphOf(closure) : undefined;
    if (!graph) return unreadable({ what: 'captures too much to be read' });
    // A closure's later functions are also given totals, which its first value is, or makes.
    const totalsAreData = index === 0 || isPlainValue(closure, 0) || summaryOf(closure, 0, rowsAreData).givesData;
    try {
      return summarise(closure, graph, index, rowsAreData && totalsAreData);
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

/** How a function uses the objects that others may hold too, by their ids. */
export interface Sharing {
  /** Those of which some part was taken never to change. */
  readonly trusted: readonly number[];
  /** Those of which some part may be changed by it, or by what it hands them to. */
  readonly exposed: readonly (number | 'any')[];
  readonly onlyReads: boolean;
}

const heldIn = (graph: ShippedGraph): HeldObject[] =>
  graph.flatMap((node) => (node[0] === 'notes' ? (node[1].held ?? []) : []));

const sharings = new WeakMap<SerializedClosure, readonly Sharing[]>();

/** One for each of the closure's functions. */
export function sharingsOf(closure: SerializedClosure, rowsAreData: boolean): readonly Sharing[] {
  return remembered(sharings, closure, (): Sharing[] => {
    const graph = isSmallEnough(closure) ? graphOf(closure) : undefined;
    if (!graph) return [{ trusted: [], exposed: ['any'], onlyReads: false }];
    return valuesOf(graph[0]).flatMap((value, at) => {
      if (!isReference(value) || isData(graph, graph[value[0]])) return [];
      const { leaked, onlyReads } = summaryOf(closure, at, rowsAreData);
      const reached = new Set(reachableFrom(graph, value[0]));
      const idsWith = (isLeaked: boolean): number[] =>
        heldIn(graph).flatMap(({ id, index }) =>
          reachableFrom(graph, index).some((part) => reached.has(part) && (leaked?.has(part) ?? true) === isLeaked)
            ? id
            : [],
        );
      return { trusted: idsWith(false), exposed: idsWith(true), onlyReads };
    });
  });
}

function unreadable(cause: Cause): FunctionSummary {
  const needs = Array.from({ length: PARAMETERS }, () => because({ ...cause, what: `a function ${cause.what}` }));
  return {
    effect: cause,
    givesData: false,
    onlyReads: false,
    tellsCopies: true,
    needs: () => needs,
    borrows: () => false,
    condition: () => UNKNOWN,
  };
}

function isDataBroadcast(closure: SerializedClosure, hash: string): boolean {
  const asset = closure.assets().find((each) => each.hash === hash);
  if (!asset || asset.bytes.length > MAX_CLOSURE_BYTES) return false;
  return remembered(dataBroadcasts, asset, () => {
    const graph = graphOf(closure, hash) as ShippedGraph;
    return reachableFrom(graph, 0).every((index) => isData(graph, graph[index]));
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
    tellsCopies: heap.tellsCopies,
    needs: needsOf(heap.needs, result),
    borrows: (parameter) => !heap.unknownCode && !heap.readsLater && !heap.written.has(parameter),
    quickened: dates.size > 0 ? withMilliseconds(closure, dates) : undefined,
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
      return needs.map((need) => withinLimits(need));
    });
}

/**
 * The captured Dates that are used only as numbers. Replacing one stops a task's functions from sharing the object that
 * holds it, so that must be an excerpt, and no part of it may be handed on or told from a copy.
 */
function onlyCompared({ graph, leaked, compared, identified, unknownCode }: Heap): Set<number> {
  const isSeen = (index: number): boolean => leaked.has(index) || identified.has(index);
  const dates = new Set(unknownCode ? [] : [...compared].filter((index) => !isSeen(index)));
  for (const { index, isWhole } of dates.size > 0 ? heldIn(graph) : []) {
    const parts = reachableFrom(graph, index);
    if (!compared.has(index) && (isWhole || parts.some(isSeen))) for (const part of parts) dates.delete(part);
  }
  return dates;
}
