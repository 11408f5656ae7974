import type { Combiner } from '../../protocol/plan.js';
import { copier, copyValue, detachString } from '../../storage/codec/copy.js';
import { type Chunk, pairRanges } from '../pipeline/chunk.js';
import { type Fragment, into, type Sink, sinkOf } from '../pipeline/fragment.js';
import { Pipeline } from '../pipeline/pipeline.js';
import { PairPartitioner, SPILL_BUCKETS, spillRule } from '../spill/pair-partitioner.js';
import { KeyTable } from '../tables/key-table.js';
import { estimateElements } from '../tables/size-estimate.js';
import type { Operator, TaskScope } from '../task-scope.js';

type Merge = (combined: unknown, value: unknown) => unknown;

/** How to start a key's combined value, and how to add to it. */
interface Functions {
  readonly id: string;
  readonly create: (value: unknown) => unknown;
  readonly merge: Merge;
}

const ROWS_BETWEEN_CHECKS = 1024;
const SIZE_SAMPLES = 16;
/** By this level, what is still too large is one key, which no split can help. */
export const MAX_SPILL_LEVEL = 3;

const asItIs = (value: unknown): unknown => (typeof value === 'string' ? detachString(value) : value);
const keepFirst: Merge = (first) => first;

/** The functions for raw values, and those for values that are already combined. */
function functionsOf(combiner: Combiner, { code }: TaskScope): { raw: Functions; combined: Functions } {
  const named = (create: Functions['create'], merge: Merge, name = code.sourceId(merge)): Functions => ({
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
  if (combiner.by === 'combine') return { raw: named(first as Functions['create'], merge), combined };
  const zero = copier(first, code.classes);
  return { raw: named((value) => merge(zero(), value), merge), combined };
}

class CombineTable {
  readonly keys: KeyTable;
  /** Not a literal, whose one allocation site would box every stage's numbers once any stage held objects. */
  readonly values: unknown[] = Array.of();
  untilCheck = ROWS_BETWEEN_CHECKS;

  constructor(
    private readonly task: TaskScope,
    private readonly onFull: (table: CombineTable) => void,
  ) {
    this.keys = new KeyTable(task.code.classes);
  }

  sink({ id, create, merge }: Functions): Sink {
    const write: Fragment['write'] = (loop, [table, keys, values, start, add]) => {
      const [key, value] = loop.pair();
      const at = loop.value(`${keys}.idOf(${key})`);
      loop.line(`if (${at} < ${values}.length) ${values}[${at}] = ${add}(${values}[${at}], ${value});`);
      loop.line(`else ${values}.push(${start}(${value}));`);
      loop.line(`if (--${table}.untilCheck === 0) ${table}.check();`);
    };
    return sinkOf({ id: `combine ${id}`, constants: [this, this.keys, this.values, create, merge], write });
  }

  check(): void {
    this.untilCheck = ROWS_BETWEEN_CHECKS;
    const bytes = this.keys.bytes + estimateElements(this.values, SIZE_SAMPLES);
    if (bytes > this.task.workspace.tableBytes && this.keys.size > 1) this.onFull(this);
  }

  /** Gives every pair, and then empties the table. */
  *empty(): Generator<Chunk> {
    const [keys, values] = [this.keys.keys, this.values];
    yield* pairRanges(
      keys.length,
      (id) => keys[id],
      (id) => values[id],
    );
    this.keys.clear();
    values.length = 0;
  }
}

export const combine: Operator<'combine'> = async ({ input, combiner, phase }, downstream, task) => {
  const { raw, combined } = functionsOf(combiner, task);
  const output = new Pipeline(downstream, task.code.classes);
  const moveTo = (pipeline: Pipeline, table: CombineTable): void => {
    for (const chunk of table.empty()) pipeline.feed(chunk);
  };

  // A full table goes to disk in buckets by key, and each bucket is then combined on its own.
  async function combineFully(fill: (sink: Sink) => Promise<void>, functions: Functions, level: number): Promise<void> {
    let spill: PairPartitioner | undefined;
    const spillTable = (table: CombineTable): void => {
      if (level > MAX_SPILL_LEVEL) return;
      spill ??= new PairPartitioner(spillRule(level), task.workspace);
      moveTo(new Pipeline(into(spill), task.code.classes), table);
    };
    const table = new CombineTable(task, spillTable);
    await fill(table.sink(functions));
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
  const table = new CombineTable(task, (full) => moveTo(output, full));
  await fill(table.sink(raw));
  await output.feedAll(table.empty());
};
