import { type Need, WHOLE } from '../../../protocol/need.js';
import type { NodeRef, Segments, ShuffleTarget, ShuffleWritten } from '../../../protocol/plan.js';
import { hashOf } from '../../plan/fingerprint.js';
import type { ObjectOwner } from '../../plan/object-owner.js';
import type { Partitioner } from '../../plan/partitioner.js';
import type { PlanBuilder } from '../../plan/plan-builder.js';
import type { RddNode, ShuffleDependency, Wrap } from '../../plan/rdd-node.js';
import type { JoinSieve } from './join-sieve.js';
import { type Share, ShortDeal } from './short-deal.js';

/** Past this many map and reducer pairs, a merge level pays for itself in requests. */
const MAX_DIRECT_PAIRS = 50_000;
/** Outputs that ride in replies stay on the driver, so both each and their sum are capped. */
const MAX_INLINE_BYTES = 64 * 1024;
const MAX_INLINE_BYTES_PER_LEVEL = 2 * 1024 * 1024;

interface Output {
  readonly uri: string;
  readonly ends: Uint32Array | Float64Array;
  readonly inline?: Uint8Array;
}

let nextId = 0;

/** The outputs of one set of tasks: a shuffle's maps, or its merges. */
export class ShuffleLevel implements ObjectOwner {
  readonly id = nextId++;
  readonly folder: string;
  missing: number;
  /** By task: how many rows it wrote. */
  readonly rows: number[];
  readonly #outputs: (Output | undefined)[];
  /** Outlive their outputs, to tell whether a rerun gave the same. */
  readonly #digests: (number | undefined)[];
  #digest: string | undefined;

  constructor(
    readonly tasks: number,
    contextRoot: string,
  ) {
    this.folder = `${contextRoot}/shuffle/${this.id}`;
    this.missing = tasks;
    this.rows = new Array(tasks).fill(0);
    this.#outputs = new Array(tasks).fill(undefined);
    this.#digests = new Array(tasks).fill(undefined);
  }

  get bytes(): number {
    return this.#outputs.reduce((sum, output) => sum + (output?.ends.at(-1) ?? 0), 0);
  }

  has(task: number): boolean {
    return this.#outputs[task] !== undefined;
  }

  target(task: number, attemptId: string, reducers: Pick<ShuffleTarget, 'first' | 'count' | 'stride'>): ShuffleTarget {
    const inlineBytes = Math.min(MAX_INLINE_BYTES, Math.floor(MAX_INLINE_BYTES_PER_LEVEL / this.tasks));
    return { uri: `${this.folder}/${task}-${attemptId}`, ...reducers, inlineBytes };
  }

  /** False if the task has run before and gave something else. */
  record(task: number, uri: string, { ends, digest, inline }: ShuffleWritten, rows: number): boolean {
    const same = (this.#digests[task] ?? digest) === digest;
    if (!this.has(task)) this.missing--;
    const compact = (ends.at(-1) ?? 0) < 2 ** 32 ? new Uint32Array(ends) : new Float64Array(ends);
    // Copied, so that it does not keep the whole reply alive.
    this.#outputs[task] = { uri, ends: compact, inline: inline && new Uint8Array(inline) };
    this.#digests[task] = digest;
    this.#digest = undefined;
    this.rows[task] = rows;
    return same;
  }

  /** Equal in any run whose tasks write the same. Nothing until each has run. */
  digest(): string | undefined {
    this.#digest ??= this.#digests.includes(undefined) ? undefined : hashOf([this.#digests, this.rows]);
    return this.#digest;
  }

  /** Range `index` of every `step`th output from `from` up to `to`, leaving out the empty ones. */
  segments(index: number, from: number, to: number, step: number): Segments {
    const most = Math.ceil((to - from) / step);
    const sources: (Uint8Array | string)[] = new Array(most);
    const ranges: number[] = new Array(2 * most);
    let count = 0;
    for (let task = from; task < to; task += step) {
      const { uri, ends, inline } = this.#outputs[task] as Output;
      const start = index === 0 ? 0 : ends[index - 1];
      if (ends[index] === start) continue;
      ranges[2 * count] = start;
      ranges[2 * count + 1] = ends[index];
      sources[count++] = inline ? inline.subarray(start, ends[index]) : uri;
    }
    sources.length = count;
    ranges.length = 2 * count;
    return { sources, ranges };
  }

  uris(): string[] {
    return this.#outputs.flatMap((output) => (output && !output.inline ? [output.uri] : []));
  }

  forget(uris: ReadonlySet<string> | 'all'): void {
    for (const [task, output] of this.#outputs.entries()) {
      if (!output || (uris !== 'all' && !uris.has(output.uri))) continue;
      this.#outputs[task] = undefined;
      this.missing++;
    }
  }
}

/**
 * The output of one shuffle dependency. A wide one has two levels: reducers are taken in groups of
 * about √R, and each merge task gathers one group's frames from as many maps. The driver then holds, and the tasks
 * make, P·√P offsets and reads rather than P².
 */
export class Shuffle {
  readonly id = nextId++;
  /** Reducers to a group; 1 where there is no merge level. */
  readonly stride: number;
  readonly groups: number;
  /** The scheduler's epoch when a map task last gave different output from before. */
  changedAt = 0;
  /** The epoch at which its output was last known to agree with its parent. */
  validAt = 0;
  #maps: ShuffleLevel | undefined;
  #merges: ShuffleLevel | undefined;

  readonly parent: RddNode;
  readonly partitioner: Partitioner;
  readonly mapSide: Wrap | undefined;

  /** Other outputs of the same dependency, which the optimizer has left fields or rows out of. */
  readonly trimmed: Shuffle[] = [];
  /** On the small side of a join: the keys that its map tasks have found. */
  keys: JoinSieve | undefined;
  /** On the large side of a join: the small side, among whose trimmed outputs one may have `keys`. */
  sievedBy: Shuffle | undefined;

  readonly #dealt: boolean;

  constructor(
    { parent, partitioner, mapSide, dealt = false }: ShuffleDependency,
    readonly need: Need = WHOLE,
  ) {
    this.#dealt = dealt;
    this.parent = parent;
    this.partitioner = partitioner;
    this.mapSide = mapSide;
    const [maps, reducers] = [parent.partitions, partitioner.partitions];
    const side = Math.ceil(Math.sqrt(reducers));
    this.stride = maps * reducers > MAX_DIRECT_PAIRS && maps >= side && side >= 8 ? side : 1;
    this.groups = Math.ceil(reducers / this.stride);
  }

  get isStarted(): boolean {
    return this.#maps !== undefined || this.#merges !== undefined;
  }

  maps(contextRoot: string): ShuffleLevel {
    this.#maps ??= new ShuffleLevel(this.parent.partitions, contextRoot);
    return this.#maps;
  }

  /** Stands for all its rows, once they have been written. */
  digest(): string | undefined {
    return this.parent.partitions === 0 ? '' : this.#maps?.digest();
  }

  /** The level that reducers read. */
  last(contextRoot: string): ShuffleLevel {
    if (this.stride === 1) return this.maps(contextRoot);
    this.#merges ??= new ShuffleLevel(Math.ceil(this.parent.partitions / this.groups) * this.groups, contextRoot);
    return this.#merges;
  }

  /** Adds to the plan the reading of one reducer's rows. */
  read(plan: PlanBuilder, level: ShuffleLevel, reducer: number): NodeRef {
    plan.owners.add(level);
    const deal = this.#dealt && this.#maps && ShortDeal.of(this.#maps.rows, this.partitioner.partitions);
    if (deal)
      return plan.add({
        kind: 'concat',
        inputs: deal.sharesOf(reducer).map((share) => this.#readShare(plan, level, share)),
      });
    return plan.add({ kind: 'shuffle', segments: this.#segments(level, reducer, 0, this.parent.partitions) });
  }

  #readShare(plan: PlanBuilder, level: ShuffleLevel, { reducer, givers, from, to }: Share): NodeRef {
    // A merge has joined a run of maps into one segment, which is read from its start.
    const firstMap = givers[from] - (this.stride === 1 ? 0 : givers[from] % this.groups);
    const skipped = from - givers.findIndex((map) => map >= firstMap);
    const input = plan.add({ kind: 'shuffle', segments: this.#segments(level, reducer, firstMap, givers[to - 1] + 1) });
    const positions = Array.from({ length: to - from }, (_, index) => skipped + index);
    return plan.add({ kind: 'step', input, step: { op: 'pick', positions } });
  }

  /** What the maps from `from` up to `to` wrote for a reducer. With a merge level, `from` starts a run. */
  #segments(level: ShuffleLevel, reducer: number, from: number, to: number): Segments {
    if (this.stride === 1) return level.segments(reducer, from, to, 1);
    const end = Math.ceil(to / this.groups) * this.groups;
    return level.segments(reducer % this.stride, from + Math.floor(reducer / this.stride), end, this.groups);
  }

  /** Merge task `n` serves group `n % groups`, for the `n / groups`th run of maps. */
  mergeInput(maps: ShuffleLevel, task: number): { segments: Segments; first: number; count: number } {
    const group = task % this.groups;
    const first = group * this.stride;
    const segments = maps.segments(group, task - group, Math.min(maps.tasks, task - group + this.groups), 1);
    return { segments, first, count: Math.min(this.stride, this.partitioner.partitions - first) };
  }

  /** Forgets its outputs, which can be made again. Gives the objects to delete. */
  release(): string[] {
    return [this.#maps, this.#merges].flatMap((level) => {
      const uris = level?.uris() ?? [];
      level?.forget('all');
      return uris;
    });
  }

  /** Starts over from the given level on, because what it was made from has changed. Gives the objects to delete. */
  reset(from: 'maps' | 'merges'): string[] {
    const uris = [...(this.#merges?.uris() ?? []), ...((from === 'maps' && this.#maps?.uris()) || [])];
    this.#merges = undefined;
    if (from === 'maps') this.#maps = undefined;
    return uris;
  }
}

const shuffles = new WeakMap<ShuffleDependency, Shuffle>();

/** The output that holds every row, whole. */
export function shuffleOf(dependency: ShuffleDependency): Shuffle {
  let shuffle = shuffles.get(dependency);
  if (!shuffle) {
    shuffle = new Shuffle(dependency);
    shuffles.set(dependency, shuffle);
  }
  return shuffle;
}

/** The shuffles that an RDD reads. */
export const shufflesInto = ({ physical }: RddNode): Shuffle[] =>
  physical?.shuffles?.flatMap((dependency) =>
    dependency ? [shuffleOf(dependency), ...shuffleOf(dependency).trimmed] : [],
  ) ?? [];
