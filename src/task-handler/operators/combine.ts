import type { Combiner } from '../../protocol/plan.js';
import { copier, copyValue } from '../../storage/codec/copy.js';
import { sketchOf } from '../../values/sketches/sketch-of.js';
import type { Chunk } from '../pipeline/chunk.js';
import { into } from '../pipeline/fragment.js';
import { Pipeline } from '../pipeline/pipeline.js';
import { MAX_SPILL_LEVEL, PairPartitioner, SPILL_BUCKETS, spillRule } from '../spill/pair-partitioner.js';
import type { Workspace } from '../spill/workspace.js';
import { type CombineFunctions, CombineTable } from '../tables/combine-table.js';
import type { Merge } from '../tables/table-gauge.js';
import type { Opener, Operator, TaskScope } from '../task-scope.js';

const asItIs = (value: unknown): unknown => value;
const keepFirst: Merge = (first) => first;

/** The functions for raw values, and those for values that are already combined. */
function functionsOf(combiner: Combiner, { code }: TaskScope): { raw: CombineFunctions; combined: CombineFunctions } {
  const named = (create: CombineFunctions['create'], merge: Merge, name = code.sourceId(merge)): CombineFunctions => ({
    id: `${create === asItIs ? '' : combiner.by} ${name}`,
    create,
    merge,
  });
  // The first value is copied, because a function may add to it in place, or the next record may be the same object.
  const copy = (value: unknown): unknown => copyValue(value, code.classes);
  if (combiner.by === 'sketch') {
    const { spec, keyFn } = combiner;
    const { empty, add, merge } = sketchOf(spec, keyFn ? (code.values(keyFn)[0] as typeof asItIs) : undefined, copy);
    return { raw: named((value) => add(empty(), value), add, spec.of), combined: named(asItIs, merge, spec.of) };
  }
  if (!('code' in combiner)) {
    if (combiner.by === 'first')
      return { raw: { ...named(copy, keepFirst, 'first'), copies: true }, combined: named(asItIs, keepFirst, 'first') };
    const raw = named(
      () => 1,
      (count) => (count as number) + 1,
      'count',
    );
    return { raw, combined: named(asItIs, (a, b) => (a as number) + (b as number), 'sum') };
  }
  const values = code.values(combiner.code) as [unknown, Merge, Merge];
  const combined = named(asItIs, values.at(-1) as Merge);
  if (combiner.by === 'reduce') return { raw: { ...named(copy, combined.merge), copies: true }, combined };
  const [first, merge] = values;
  if (combiner.by === 'combine') return { raw: named(first as CombineFunctions['create'], merge), combined };
  const zero = copier(first, code.classes);
  return { raw: named((value) => merge(zero(), value), merge), combined };
}

/** Before a shuffle there is no need for disk: the reducer merges a key that comes twice. */
export const combinePartly: Operator<'combine'> = async ({ input, combiner }, downstream, task) => {
  const output = new Pipeline(downstream, task.code.classes);
  const table = new CombineTable(functionsOf(combiner, task).raw, task.workspace, (full) =>
    output.feedNow(full.empty()),
  );
  await task.run(input, into(table.sink()));
  await output.feedAll(table.empty());
};

export const combine: Opener<'combine'> = async ({ input, combiner, phase }, task) => {
  const { raw, combined } = functionsOf(combiner, task);
  const totals = new Totals(phase === 'merge' ? combined : raw, 1, task.workspace);
  await task.run(input, into(totals.table.sink()));
  return [{ from: totals.empty(combined) }];
};

/** A table that goes to disk in buckets by key whenever it is full. Each bucket is then combined on its own. */
class Totals {
  readonly table: CombineTable;
  #spilled: PairPartitioner | undefined;
  readonly #level: number;
  readonly #workspace: Workspace;

  constructor(functions: CombineFunctions, level: number, workspace: Workspace) {
    this.#level = level;
    this.#workspace = workspace;
    this.table = new CombineTable(functions, workspace, () => level <= MAX_SPILL_LEVEL && this.#spill());
  }

  *empty(combined: CombineFunctions): Generator<Chunk> {
    if (!this.#spilled) return yield* this.table.empty();
    const buckets = this.#spill().finishSpill();
    this.#spilled = undefined;
    for (let bucket = 0; bucket < SPILL_BUCKETS; bucket++) {
      if (!buckets.has(bucket)) continue;
      const totals = new Totals(combined, this.#level + 1, this.#workspace);
      new Pipeline(into(totals.table.sink()), this.#workspace.classes).feedNow(buckets.batches(bucket));
      yield* totals.empty(combined);
    }
    buckets.clear();
  }

  #spill(): PairPartitioner {
    this.#spilled ??= new PairPartitioner(spillRule(this.#level), this.#workspace);
    new Pipeline(into(this.#spilled), this.#workspace.classes).feedNow(this.table.empty());
    return this.#spilled;
  }
}
