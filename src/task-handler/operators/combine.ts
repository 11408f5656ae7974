import type { Combiner } from '../../protocol/plan.js';
import { copier, copyValue, detachString } from '../../storage/codec/copy.js';
import { into, type Sink } from '../pipeline/fragment.js';
import { Pipeline } from '../pipeline/pipeline.js';
import { PairPartitioner, SPILL_BUCKETS, spillRule } from '../spill/pair-partitioner.js';
import { type CombineFunctions, CombineTable, type Merge } from '../tables/combine-table.js';
import type { Operator, TaskScope } from '../task-scope.js';

/** By this level, what is still too large is one key, which no split can help. */
export const MAX_SPILL_LEVEL = 3;

const asItIs = (value: unknown): unknown => (typeof value === 'string' ? detachString(value) : value);
const keepFirst: Merge = (first) => first;

/** The functions for raw values, and those for values that are already combined. */
function functionsOf(combiner: Combiner, { code }: TaskScope): { raw: CombineFunctions; combined: CombineFunctions } {
  const named = (create: CombineFunctions['create'], merge: Merge, name = code.sourceId(merge)): CombineFunctions => ({
    id: `${create === asItIs ? '' : combiner.by} ${name}`,
    create,
    merge,
  });
  if (!('code' in combiner)) {
    if (combiner.by === 'first')
      return { raw: named(asItIs, keepFirst, 'first'), combined: named(asItIs, keepFirst, 'first') };
    const raw = named(
      () => 1,
      (count) => (count as number) + 1,
      'count',
    );
    return { raw, combined: named(asItIs, (a, b) => (a as number) + (b as number), 'sum') };
  }
  const values = code.values(combiner.code) as [unknown, Merge, Merge];
  const combined = named(asItIs, values.at(-1) as Merge);
  // Copied, because the function may add to it in place while another key, or the next record, has the same object.
  if (combiner.by === 'reduce')
    return { raw: named((value) => copyValue(value, code.classes), combined.merge), combined };
  const [first, merge] = values;
  if (combiner.by === 'combine') return { raw: named(first as CombineFunctions['create'], merge), combined };
  const zero = copier(first, code.classes);
  return { raw: named((value) => merge(zero(), value), merge), combined };
}

export const combine: Operator<'combine'> = async ({ input, combiner, phase }, downstream, task) => {
  const { raw, combined } = functionsOf(combiner, task);
  const output = new Pipeline(downstream, task.code.classes);
  const moveTo = (pipeline: Pipeline, table: CombineTable): void => {
    for (const chunk of table.empty()) pipeline.feed(chunk);
  };

  // A full table goes to disk in buckets by key, and each bucket is then combined on its own.
  async function combineFully(
    fill: (sink: Sink) => Promise<void>,
    functions: CombineFunctions,
    level: number,
  ): Promise<void> {
    let spill: PairPartitioner | undefined;
    const spillTable = (table: CombineTable): void => {
      if (level > MAX_SPILL_LEVEL) return;
      spill ??= new PairPartitioner(spillRule(level), task.workspace);
      moveTo(new Pipeline(into(spill), task.code.classes), table);
    };
    const table = new CombineTable(functions, task.workspace, spillTable);
    await fill(table.sink());
    if (!spill) return output.feedAll(table.empty());
    spillTable(table);
    const buckets = spill.finishSpill();
    for (let bucket = 0; bucket < SPILL_BUCKETS; bucket++) {
      const read = (sink: Sink): Promise<void> =>
        new Pipeline(into(sink), task.code.classes).feedAll(buckets.batches(bucket));
      await combineFully(read, combined, level + 1);
    }
    buckets.clear();
  }

  const fill = (sink: Sink): Promise<void> => task.run(input, into(sink));
  if (phase !== 'partial') return combineFully(fill, phase === 'merge' ? combined : raw, 1);
  // Before a shuffle there is no need for disk: the reducer merges a key that comes twice.
  const table = new CombineTable(raw, task.workspace, (full) => moveTo(output, full));
  await fill(table.sink());
  await output.feedAll(table.empty());
};
