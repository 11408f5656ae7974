import { compareKeys } from '../../protocol/key-order.js';
import { sortOrder } from '../../protocol/sort-order.js';
import { Batch } from '../../storage/codec/batch.js';
import { encodeBatch } from '../../storage/codec/batch-codec.js';
import { RowBuffer } from '../../storage/codec/row-buffer.js';
import { appendRows } from '../../storage/codec/row-source.js';
import { CHUNK_ROWS, type Chunk, pairRanges } from '../pipeline/chunk.js';
import { type Fragment, into, type Sink } from '../pipeline/fragment.js';
import { Pipeline } from '../pipeline/pipeline.js';
import { FrameBuckets } from '../spill/frame-buckets.js';
import type { Workspace } from '../spill/workspace.js';
import type { Operator } from '../task-scope.js';

type Pair = [key: unknown, value: unknown];

/** The merge holds one frame of each run. */
const RUN_FRAME_BYTES = 64 * 1024;
/** What sorting takes for each row: its key in an array, and four indexes. */
const SORT_BYTES_PER_ROW = 40;

/** A stable sort of pairs by key. Past the budget it writes sorted runs to disk and merges them. */
export const sort: Operator<'sort'> = async ({ input, ascending }, downstream, task) => {
  const sorter = new Sorter(ascending, task.workspace);
  await task.run(input, into(sorter));
  await new Pipeline(downstream, task.code.classes).feedAll(sorter.sorted());
};

class Sorter implements Sink {
  readonly #keys: RowBuffer;
  readonly #values: RowBuffer;
  readonly #runs: FrameBuckets;
  #runCount = 0;

  constructor(
    private readonly ascending: boolean,
    private readonly workspace: Workspace,
  ) {
    this.#keys = new RowBuffer(workspace.classes);
    this.#values = new RowBuffer(workspace.classes);
    this.#runs = new FrameBuckets(workspace, RUN_FRAME_BYTES * 16);
  }

  fragment(): Fragment {
    return {
      id: `sort ${this.#keys.variant} ${this.#values.variant}`,
      constants: [this, this.#keys, this.#values, this.workspace.tableBytes],
      write(loop, [sorter, keys, values, budget]) {
        const [key, value] = loop.pair();
        loop.line(`${keys}.append(${key}); ${values}.append(${value});`);
        loop.line(
          `if (${keys}.bytes + ${values}.bytes + ${keys}.length * ${SORT_BYTES_PER_ROW} > ${budget}) ${sorter}.spill();`,
        );
      },
    };
  }

  spill(): void {
    const [keys, values] = [this.#keys, this.#values];
    const order = sortOrder(this.#readKeys(), this.ascending);
    const rowsPerFrame = Math.ceil((RUN_FRAME_BYTES * keys.length) / (keys.bytes + values.bytes + 48 * keys.length));
    for (let from = 0; from < order.length; from += rowsPerFrame) {
      const rows = order.subarray(from, from + rowsPerFrame);
      this.#runs.add(this.#runCount, encodeBatch(Batch.ofPairs(keys.seal(rows), values.seal(rows))));
    }
    this.#runs.spill();
    this.#runCount++;
    keys.clear();
    values.clear();
  }

  *sorted(): Generator<Chunk> {
    if (this.#runCount === 0) {
      const keys = this.#readKeys();
      const order = sortOrder(keys, this.ascending);
      const { get } = this.#values;
      yield* pairRanges(
        keys.length,
        (at) => keys[order[at]],
        (at) => get(order[at]),
      );
      return;
    }
    this.spill();
    const runs = Array.from({ length: this.#runCount }, (_, run) => this.#readRun(run));
    yield* mergeRuns(runs, this.ascending ? 1 : -1);
    this.#runs.clear();
  }

  #readKeys(): unknown[] {
    const { get, length } = this.#keys;
    const keys: unknown[] = [];
    for (let row = 0; row < length; row++) keys.push(get(row));
    return keys;
  }

  *#readRun(run: number): Generator<Pair> {
    for (const batch of this.#runs.batches(run)) yield* appendRows(batch, this.workspace.classes, []) as Pair[];
  }
}

/** Through a heap of each run's next pair. The earlier run wins a tie, which keeps the sort stable. */
function* mergeRuns(runs: Iterator<Pair>[], sign: number): Generator<Chunk> {
  type Head = { pair: Pair; readonly run: number };
  const compare = (a: Head, b: Head): number => sign * compareKeys(a.pair[0], b.pair[0]) || a.run - b.run;
  const heap = runs
    .map((pairs, run): Head => ({ pair: pairs.next().value, run }))
    .filter(({ pair }) => pair)
    .sort(compare);
  let chunk: Pair[] = [];
  while (heap.length > 0) {
    let head = heap[0];
    chunk.push(head.pair);
    head.pair = runs[head.run].next().value;
    if (!head.pair) head = heap.pop() as Head;
    let at = 0;
    for (let child = 1; child < heap.length; child = 2 * at + 1) {
      if (child + 1 < heap.length && compare(heap[child + 1], heap[child]) < 0) child++;
      if (compare(head, heap[child]) < 0) break;
      heap[at] = heap[child];
      at = child;
    }
    if (heap.length > 0) heap[at] = head;
    if (chunk.length === CHUNK_ROWS / 16 || heap.length === 0) {
      yield chunk;
      chunk = [];
    }
  }
}
