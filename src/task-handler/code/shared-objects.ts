import {
  FIRST_VALUE,
  type GraphValue,
  type HeldObject,
  isReference,
  type ShippedNode,
} from '../../protocol/shipped-graph.js';
import type { TaskWarning } from '../../protocol/task.js';
import type { Builder } from './builder.js';
import type { LoadedClosure } from './loaded-closure.js';

/** An object as one serialized closure holds it. */
export interface Holding extends HeldObject {
  readonly closure: LoadedClosure;
}

/** The children to compare, if `part` could be an excerpt of `whole`. */
function membersInCommon(whole: ShippedNode, part: ShippedNode & { 0: 'record' }): [unknown, unknown][] {
  return part[1].flatMap((key, at): [unknown, unknown][] => {
    const theirs = part[FIRST_VALUE + 1 + at];
    if (whole[0] === 'array')
      return [[key === 'length' ? whole.length - FIRST_VALUE : whole[FIRST_VALUE + Number(key)], theirs]];
    const place = whole[0] === 'record' ? whole[1].indexOf(key) : -1;
    return place < 0 ? [] : [[whole[FIRST_VALUE + 1 + place], theirs]];
  });
}

/** Whether the object was the same at both captures. If not, each function keeps the state that it was given. */
function wasUnchanged(whole: Holding, other: Holding): boolean {
  const pairs: [unknown, unknown][] = [[[whole.index], [other.index]]];
  const seen = new Set<number>();
  for (const [left, right] of pairs as [GraphValue, GraphValue][]) {
    if (!isReference(left) || !isReference(right)) {
      if (left !== right && String(left) !== String(right)) return false;
    } else if (!seen.has(right[0])) {
      seen.add(right[0]);
      const [a, b] = [whole.closure.graph[left[0]] as ShippedNode, other.closure.graph[right[0]] as ShippedNode];
      if (!other.isWhole && b[0] === 'record') pairs.push(...membersInCommon(a, b));
      else if (a[0] !== b[0] || a.length !== b.length || JSON.stringify(a[1]) !== JSON.stringify(b[1])) return false;
      // What a function holds is an excerpt that depends on its company.
      else if (b[0] !== 'function' && b[0] !== 'class')
        for (let at = FIRST_VALUE; at < b.length; at++) pairs.push([a[at], b[at]]);
    }
  }
  return true;
}

/**
 * For each closure of a task, by node: the holding of another closure that is the same object of the driver's, and is
 * built in its place. Warns of a change that no function of the task can see.
 */
export function sharedObjects(
  closures: Iterable<LoadedClosure>,
  warn: (warning: TaskWarning) => void,
): Map<LoadedClosure, Map<number, Holding>> {
  const byId = new Map<number, Holding[]>();
  for (const closure of closures) {
    for (const held of closure.notes.held ?? [])
      byId.set(held.id, [...(byId.get(held.id) ?? []), { ...held, closure }]);
  }
  const shared = new Map<LoadedClosure, Map<number, Holding>>();
  for (const holdings of byId.values()) {
    const owners: Holding[] = [];
    for (const holding of holdings.sort((a, b) => Number(b.isWhole) - Number(a.isWhole))) {
      const owner = owners.find((each) => wasUnchanged(each, holding));
      if (owner) shared.set(holding.closure, (shared.get(holding.closure) ?? new Map()).set(holding.index, owner));
      else if (holding.isWhole) owners.push(holding);
    }
    const text = holdings.every(({ lostChange }) => lostChange) && holdings[0]?.lostChange;
    if (text) warn({ key: text, text });
  }
  return shared;
}

/** One copy of what some functions captured, in which they share what they shared on the driver. */
export class Copies {
  readonly #builders = new Map<LoadedClosure, Builder>();
  readonly #shared: ReturnType<typeof sharedObjects>;
  readonly #newBuilder: (closure: LoadedClosure, copies: Copies) => Builder;

  constructor(
    shared: ReturnType<typeof sharedObjects>,
    newBuilder: (closure: LoadedClosure, copies: Copies) => Builder,
  ) {
    this.#shared = shared;
    this.#newBuilder = newBuilder;
  }

  builderOf(closure: LoadedClosure): Builder {
    const builder = this.#builders.get(closure) ?? this.#newBuilder(closure, this);
    this.#builders.set(closure, builder);
    return builder;
  }

  /** Where a node is built, if not in its own closure. */
  ownerOf(closure: LoadedClosure, index: number): Holding | undefined {
    return this.#shared.get(closure)?.get(index);
  }
}
