import type { JoinType } from '../../protocol/plan.js';
import type { Batch } from '../../storage/codec/batch.js';
import { pairRanges } from '../pipeline/chunk.js';
import { type Downstream, type Fragment, into, through } from '../pipeline/fragment.js';
import { Pipeline } from '../pipeline/pipeline.js';
import { PairPartitioner, SPILL_BUCKETS, spillRule } from '../spill/pair-partitioner.js';
import { GroupTable } from '../tables/group-table.js';
import type { Operator, TaskScope } from '../task-scope.js';

type SendLeft = (downstream: Downstream) => Promise<void>;

/**
 * A hash join: the right side fills a table and the left streams past it, so a hot key's output is never held. If the
 * right side outgrows memory, both go to disk in buckets by key.
 */
export const join: Operator<'join'> = async ({ left, right, type }, downstream, task) => {
  const { classes, tableBytes } = task.workspace;
  const table = new GroupTable(1, classes);
  let rightSpill: PairPartitioner | undefined;
  const spill = (): PairPartitioner => {
    const target = rightSpill ?? new PairPartitioner(spillRule(1), task.workspace);
    table.moveTo((_, key, value) => target.add(key, value));
    rightSpill = target;
    return target;
  };
  await task.run(right, into(table.sink(0, () => table.bytes > tableBytes && spill())));
  if (!rightSpill) return probe(table, type, (onward) => task.run(left, onward), downstream, task);

  const rights = spill().finishSpill();
  const leftSpill = new PairPartitioner(spillRule(1), task.workspace);
  await task.run(left, into(leftSpill));
  const lefts = leftSpill.finishSpill();
  for (let bucket = 0; bucket < SPILL_BUCKETS; bucket++) {
    const sendLeft: SendLeft = (onward) => new Pipeline(onward, classes).feedAll(lefts.batches(bucket));
    await joinBucket(table, rights.batches(bucket), type, sendLeft, downstream, task);
  }
  rights.clear();
  lefts.clear();
};

/** A bucket that still does not fit is joined a tableful at a time, noting which left rows have met a match. */
async function joinBucket(
  table: GroupTable,
  rights: Iterable<Batch>,
  type: JoinType,
  sendLeft: SendLeft,
  downstream: Downstream,
  task: TaskScope,
): Promise<void> {
  const fill = new Pipeline(into(table.sink(0, () => {})), task.code.classes);
  const matches = new LeftMatches();
  let passes = 0;
  const pass = async (): Promise<void> => {
    const noting: SendLeft = (onward) => sendLeft(through(matches.noter(table), onward));
    if (type === 'semi' || type === 'anti') await noting(through(DROP, downstream));
    else await probe(table, type === 'right' || type === 'full' ? 'right' : 'inner', noting, downstream, task);
    table.clear();
    passes++;
  };
  for (const batch of rights) {
    if (table.bytes > task.workspace.tableBytes) await pass();
    fill.feed(batch);
  }
  if (passes === 0) await probe(table, type, sendLeft, downstream, task);
  else {
    await pass();
    if (type !== 'inner' && type !== 'right') await sendLeft(through(matches.remainder(type), downstream));
  }
  table.clear();
}

const DROP: Fragment = { id: 'drop', constants: {}, write: (loop) => loop.open('if (false)') };

/** One bit for each left row of a bucket. */
class LeftMatches {
  #bits = new Uint8Array(1024);

  noter({ keys }: GroupTable): Fragment {
    let row = 0;
    const note = (key: unknown): void => {
      if (row >>> 3 === this.#bits.length)
        this.#bits = new Uint8Array(Buffer.concat([this.#bits], this.#bits.length * 2));
      if (keys.find(key) >= 0) this.#bits[row >>> 3] |= 1 << (row & 7);
      row++;
    };
    return {
      id: 'note',
      constants: { note },
      write: (loop, { note: call }) => loop.line(`${call}(${loop.pair()[0]});`),
    };
  }

  /** The output that had to wait until every match was known. */
  remainder(type: JoinType): Fragment {
    let row = 0;
    const nextMatched = (): boolean => ((this.#bits[row >>> 3] >>> (row++ & 7)) & 1) === 1;
    return {
      id: `remainder ${type}`,
      constants: { nextMatched },
      write(loop, { nextMatched: matched }) {
        const [key, value] = loop.pair();
        loop.open(`if (${type === 'semi' ? '' : '!'}${matched}())`);
        if (type === 'left' || type === 'full') loop.setPair(key, loop.value('joined', `[${value}, null]`));
      },
    };
  }
}

async function probe(
  table: GroupTable,
  type: JoinType,
  sendLeft: SendLeft,
  downstream: Downstream,
  task: TaskScope,
): Promise<void> {
  const { starts, order } = table.order(0);
  const { ids, values } = table.sides[0];
  const keepsRight = type === 'right' || type === 'full';
  const matched = new Uint8Array(keepsRight ? table.keys.size : 0);
  // With one row to a key, a key's id is its row, which spares each match two cache misses.
  const unique = table.keys.size === values.length;
  const step: Fragment = {
    id: `join ${type} ${unique} ${values.variant}`,
    constants: { keys: table.keys, firstOf: starts, rowAt: order, rightValue: values.get, seen: matched },
    write(loop, { keys, firstOf, rowAt, rightValue, seen }) {
      const [key, value] = loop.pair();
      const id = loop.value('id', `${keys}.find(${key})`);
      if (type !== 'left' && type !== 'full') loop.open(`if (${id} ${type === 'anti' ? '<' : '>='} 0)`);
      if (type === 'semi' || type === 'anti') return;
      if (keepsRight) loop.line(`if (${id} >= 0) ${seen}[${id}] = 1;`);
      const at = loop.name('match');
      if (!unique) {
        const end = loop.value('end', `${id} < 0 ? 1 : ${firstOf}[${id} + 1]`);
        loop.open(`for (let ${at} = ${id} < 0 ? 0 : ${firstOf}[${id}]; ${at} < ${end}; ${at}++)`);
      }
      const row = unique ? id : `${rowAt}[${at}]`;
      loop.setPair(key, loop.value('joined', `[${value}, ${id} < 0 ? null : ${rightValue}(${row})]`));
    },
  };
  await sendLeft(through(step, downstream));
  if (!keepsRight) return;
  const unmatched = order.filter((row) => matched[ids[row]] === 0);
  const keyAt = (at: number): unknown => table.keys.keyAt(ids[unmatched[at]]);
  const valueAt = (at: number): unknown => [null, values.get(unmatched[at])];
  await new Pipeline(downstream, task.code.classes).feedAll(pairRanges(unmatched.length, keyAt, valueAt));
}
