import { pairRanges } from '../pipeline/chunk.js';
import { into, type Sink } from '../pipeline/fragment.js';
import { Pipeline } from '../pipeline/pipeline.js';
import { PairPartitioner, SPILL_BUCKETS, spillRule } from '../spill/pair-partitioner.js';
import { GroupTable } from '../tables/group-table.js';
import type { Operator } from '../task-scope.js';
import { MAX_SPILL_LEVEL } from './combine.js';

type Fill = (sink: Sink) => Promise<void>;

function groupReader(table: GroupTable, input: number): (id: number) => unknown[] {
  const { starts, order } = table.order(input);
  const { get } = table.sides[input].values;
  return (id) => {
    const group: unknown[] = [];
    for (let at = starts[id]; at < starts[id + 1]; at++) group.push(get(order[at]));
    return group;
  };
}

/** groupByKey and cogroup. A table that outgrows memory goes to disk in buckets by key, each then grouped on its own. */
export const group: Operator<'group'> = async ({ inputs }, downstream, task) => {
  const { classes } = task.code;
  const output = new Pipeline(downstream, classes);

  async function groupAll(fills: readonly Fill[], level: number): Promise<void> {
    const table = new GroupTable(fills.length, classes);
    let spills: PairPartitioner[] | undefined;
    const spill = (): void => {
      const targets = spills ?? fills.map(() => new PairPartitioner(spillRule(level), task.workspace));
      table.moveTo((input, key, value) => targets[input].add(key, value));
      spills = targets;
    };
    const check = (): void => {
      if (table.bytes > task.workspace.tableBytes && table.keys.size > 1 && level <= MAX_SPILL_LEVEL) spill();
    };
    for (const [input, fill] of fills.entries()) await fill(table.sink(input, check));

    if (!spills) {
      const { keys } = table;
      const readers = fills.map((_, input) => groupReader(table, input));
      const valueAt = readers.length === 1 ? readers[0] : (id: number) => readers.map((read) => read(id));
      return output.feedAll(pairRanges(keys.size, (id) => keys.keyAt(id), valueAt));
    }
    spill();
    const spilled = spills.map((partitioner) => partitioner.finishSpill());
    for (let bucket = 0; bucket < SPILL_BUCKETS; bucket++) {
      const reads = spilled.map(
        (frames): Fill =>
          (sink) =>
            new Pipeline(into(sink), classes).feedAll(frames.batches(bucket)),
      );
      await groupAll(reads, level + 1);
    }
    for (const frames of spilled) frames.clear();
  }

  await groupAll(
    inputs.map((input) => (sink) => task.run(input, into(sink))),
    1,
  );
};
