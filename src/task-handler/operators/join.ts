import type { JoinType } from '../../protocol/plan.js';
import type { Batch } from '../../storage/codec/batch.js';
import { type Chunk, pairRanges } from '../pipeline/chunk.js';
import { type Fragment, into } from '../pipeline/fragment.js';
import { Pipeline } from '../pipeline/pipeline.js';
import type { FrameBuckets } from '../spill/frame-buckets.js';
import { PairPartitioner, SPILL_BUCKETS, spillRule } from '../spill/pair-partitioner.js';
import type { Workspace } from '../spill/workspace.js';
import { GroupTable } from '../tables/group-table.js';
import type { Input, Leg, Opener, TaskScope } from '../task-scope.js';
import { inTurn, send } from './inputs.js';

type ReadyLegs = Generator<Leg<Iterable<Chunk>>>;

/**
 * A hash join: the right side fills a table and the left streams past it, so a hot key's output is never held. If the
 * right side outgrows memory, both go to disk in buckets by key.
 */
export const join: Opener<'join'> = async (node, task) => {
  const [right, left] = await inTurn([node.right, node.left], task);
  const rights = await readRight(right, task);
  if (rights instanceof GroupTable) return probe(rights, node.type, left);
  const lefts = new PairPartitioner(spillRule(1), task.workspace);
  await send(left, into(lefts), task);
  return joinBuckets(rights, lefts.finishSpill(), node.type, task.workspace);
};

async function readRight(right: Input, task: TaskScope): Promise<GroupTable | FrameBuckets> {
  const table = new GroupTable(1, task.workspace);
  let spilled: PairPartitioner | undefined;
  const spill = (): PairPartitioner => {
    const target = spilled ?? new PairPartitioner(spillRule(1), task.workspace);
    table.moveTo((_, key, value) => target.add(key, value));
    spilled = target;
    return target;
  };
  await send(right, into(table.sink(0, spill)), task);
  if (spilled) return spill().finishSpill();
  table.weigh();
  return table;
}

function* joinBuckets(rights: FrameBuckets, lefts: FrameBuckets, type: JoinType, workspace: Workspace): ReadyLegs {
  const table = new GroupTable(1, workspace);
  const fill = new Pipeline(into(table.sink(0, () => {})), workspace.classes);
  for (let bucket = 0; bucket < SPILL_BUCKETS; bucket++) {
    yield* joinBucket(table, fill, rights.batches(bucket), () => lefts.batches(bucket), type);
  }
  rights.clear();
  lefts.clear();
}

/** A bucket that still does not fit is joined a tableful at a time, noting which left rows have met a match. */
function* joinBucket(
  table: GroupTable,
  fill: Pipeline,
  rights: Iterable<Batch>,
  lefts: () => Iterable<Batch>,
  type: JoinType,
): ReadyLegs {
  let matches: LeftMatches | undefined;
  function* pass(noted: LeftMatches): ReadyLegs {
    const noter = noted.noter(table);
    if (type === 'semi' || type === 'anti') {
      yield { from: lefts(), steps: [noter, DROP] };
      table.clear();
    } else yield* probe(table, type === 'right' || type === 'full' ? 'right' : 'inner', lefts(), [noter]);
  }
  for (const batch of rights) {
    if (table.weigh()) {
      matches ??= new LeftMatches();
      yield* pass(matches);
    }
    fill.feed(batch);
  }
  if (!matches) return yield* probe(table, type, lefts());
  yield* pass(matches);
  if (type !== 'inner' && type !== 'right') yield { from: lefts(), steps: [matches.remainder(type)] };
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

/** The step that takes left rows past the table, and the right rows that none of them has matched so far. */
export function matching(table: GroupTable, type: JoinType): { step: Fragment; unmatched(): ArrayLike<number> } {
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
  return { step, unmatched: () => (keepsRight ? order.filter((row) => matched[ids[row]] === 0) : []) };
}

/** The left rows past the table, and then the right rows that they did not match. That empties the table. */
function probe<Left extends Input>(
  table: GroupTable,
  type: JoinType,
  left: Left,
  before: readonly Fragment[] = [],
): Leg<Left | Iterable<Chunk>>[] {
  const { step, unmatched: findUnmatched } = matching(table, type);
  const { ids, values } = table.sides[0];
  function* rest(): Generator<Chunk> {
    const unmatched = findUnmatched();
    const keyAt = (at: number): unknown => table.keys.keyAt(ids[unmatched[at]]);
    yield* pairRanges(unmatched.length, keyAt, (at) => [null, values.get(unmatched[at])]);
    table.clear();
  }
  return [{ from: left, steps: [...before, step] }, { from: rest() }];
}
