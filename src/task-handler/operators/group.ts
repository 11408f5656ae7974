import { type Chunk, pairRanges } from '../pipeline/chunk.js';
import { into, type Sink } from '../pipeline/fragment.js';
import { Pipeline } from '../pipeline/pipeline.js';
import { MAX_SPILL_LEVEL, PairPartitioner, SPILL_BUCKETS, spillRule } from '../spill/pair-partitioner.js';
import type { Workspace } from '../spill/workspace.js';
import { GroupTable } from '../tables/group-table.js';
import type { Opener } from '../task-scope.js';
import { inTurn, send } from './inputs.js';

function groupReader(table: GroupTable, input: number): (id: number) => unknown[] {
  const { starts, order } = table.order(input);
  const { get } = table.sides[input].values;
  return (id) => {
    const group: unknown[] = [];
    for (let at = starts[id]; at < starts[id + 1]; at++) group.push(get(order[at]));
    return group;
  };
}

/** groupByKey and cogroup. */
export const group: Opener<'group'> = async ({ inputs }, task) => {
  const groups = new Groups(inputs.length, 1, task.workspace);
  for (const [side, input] of (await inTurn(inputs, task)).entries()) await send(input, into(groups.sink(side)), task);
  return [{ from: groups.empty() }];
};

/** A table that goes to disk in buckets by key whenever it is full. Each bucket is then grouped on its own. */
class Groups {
  #spilled: PairPartitioner[] | undefined;
  readonly #table: GroupTable;
  readonly #level: number;
  readonly #workspace: Workspace;

  constructor(sides: number, level: number, workspace: Workspace) {
    this.#table = new GroupTable(sides, workspace);
    this.#level = level;
    this.#workspace = workspace;
  }

  sink(side: number): Sink {
    return this.#table.sink(side, () => this.#table.keys.size > 1 && this.#level <= MAX_SPILL_LEVEL && this.#spill());
  }

  *empty(): Generator<Chunk> {
    const table = this.#table;
    if (!this.#spilled) {
      const { keys } = table;
      const readers = table.sides.map((_, side) => groupReader(table, side));
      const valueAt = readers.length === 1 ? readers[0] : (id: number) => readers.map((read) => read(id));
      yield* pairRanges(keys.size, (id) => keys.keyAt(id), valueAt);
      return table.clear();
    }
    const sides = this.#spill().map((partitioner) => partitioner.finishSpill());
    this.#spilled = undefined;
    for (let bucket = 0; bucket < SPILL_BUCKETS; bucket++) {
      if (!sides.some((frames) => frames.has(bucket))) continue;
      const groups = new Groups(sides.length, this.#level + 1, this.#workspace);
      for (const [side, frames] of sides.entries()) {
        new Pipeline(into(groups.sink(side)), this.#workspace.classes).feedNow(frames.batches(bucket));
      }
      yield* groups.empty();
    }
    for (const frames of sides) frames.clear();
  }

  #spill(): PairPartitioner[] {
    const targets =
      this.#spilled ?? this.#table.sides.map(() => new PairPartitioner(spillRule(this.#level), this.#workspace));
    this.#table.moveTo((side, key, value) => targets[side].add(key, value));
    this.#spilled = targets;
    return targets;
  }
}
