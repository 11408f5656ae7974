import type { Batch } from '../../storage/codec/batch.js';
import { BATCH_BYTES, BlockEncoder } from '../../storage/codec/block.js';
import { gatherInts } from '../../storage/codec/column.js';
import { appendRows, pairReader } from '../../storage/codec/row-source.js';
import { STRING } from '../../storage/codec/shape.js';
import { compareKeys } from '../../values/key-order.js';
import { sortOrder, sortOrderOfStrings } from '../../values/sort-order.js';
import type { Account } from '../memory-pool.js';
import { BatchSink, type BatchTarget } from '../pipeline/batch-sink.js';
import { CHUNK_ROWS, type Chunk, PairRange, pairRanges } from '../pipeline/chunk.js';
import { into, through } from '../pipeline/fragment.js';
import { REQUIRE_PAIRS } from '../pipeline/steps.js';
import { readBatches } from '../shuffle/read-segments.js';
import { FrameBuckets } from '../spill/frame-buckets.js';
import type { Workspace } from '../spill/workspace.js';
import type { Opener } from '../task-scope.js';

type Pair = [key: unknown, value: unknown];

/** The merge holds one frame of each run. */
const RUN_FRAME_BYTES = 64 * 1024;
/** What sorting takes for each row: its key as a value in an array, and a few indexes. */
const SORT_BYTES_PER_ROW = 96;

/** A stable sort of pairs by key. Past the budget it writes sorted runs to disk and merges them. */
export const sort: Opener<'sort'> = async ({ input, ascending }, task) => {
  const sorter = new Sorter(ascending, task.workspace);
  const node = task.plan[input];
  if (node.kind === 'shuffle') {
    for await (const batches of readBatches(node.segments, task)) for (const batch of batches) sorter.take(batch);
  } else {
    const sink = new BatchSink(task.code.classes, sorter);
    await task.run(input, through(REQUIRE_PAIRS, into(sink)));
    sink.flush();
  }
  return [{ from: sorter.sorted() }];
};

class Sorter implements BatchTarget {
  readonly #runs: FrameBuckets;
  #runCount = 0;
  /** The pairs stay in their batches, out of the garbage collector's sight. Only keys that are no strings are taken out. */
  #batches: Batch[] = [];
  #bytes = 0;
  /** What the merge has read of the runs. */
  #mergedBytes = 0;
  readonly #account: Account;
  readonly #ascending: boolean;
  readonly #workspace: Workspace;

  constructor(ascending: boolean, workspace: Workspace) {
    this.#ascending = ascending;
    this.#workspace = workspace;
    this.#account = workspace.forTable();
    this.#runs = new FrameBuckets(workspace, RUN_FRAME_BYTES * 16);
  }

  take(batch: Batch): void {
    this.#batches.push(batch);
    this.#bytes += batch.openedBytes + batch.length * SORT_BYTES_PER_ROW;
    if (this.#bytes > this.#workspace.tableBytes) this.#spill();
    this.#account.hold(this.#bytes);
  }

  drain(): undefined {}

  *sorted(): Generator<Chunk> {
    if (this.#runCount === 0) {
      const { to, keyAt, valueAt } = this.#takeInOrder();
      yield* pairRanges(to, keyAt, valueAt);
      return this.#account.hold(0);
    }
    this.#spill();
    this.#account.hold(0);
    const runs = Array.from({ length: this.#runCount }, (_, run) => this.#readRun(run));
    yield* mergeRuns(runs, this.#ascending ? 1 : -1, () => this.#mergedBytes);
    this.#runs.clear();
  }

  #spill(): void {
    const { to, keyAt, valueAt } = this.#takeInOrder();
    const run = this.#runCount++;
    const encoder = new BlockEncoder(this.#workspace.classes, (frame) => this.#runs.add(run, frame), RUN_FRAME_BYTES);
    for (let at = 0; at < to; at++) encoder.push([keyAt(at), valueAt(at)]);
    encoder.flush();
    this.#runs.spill();
  }

  #takeInOrder(): PairRange {
    const count = this.#batches.reduce((sum, { length }) => sum + length, 0);
    const batchOf = new Int32Array(count);
    let first = 0;
    const batches = this.#batches.map((batch, index) => {
      const { keyAt, valueAt } = pairReader(batch, this.#workspace.classes);
      batchOf.fill(index, first, first + batch.length);
      first += batch.length;
      return { keyAt, valueAt, first: first - batch.length };
    });
    const areStrings = this.#batches.every(({ shape }) => shape.kind === 'tuple' && shape.items[0] === STRING);
    this.#batches = [];
    this.#bytes = 0;
    const storedKey = (row: number): unknown => batches[batchOf[row]].keyAt(row - batches[batchOf[row]].first);
    const keys: unknown[] = new Array(areStrings ? 0 : count);
    for (let row = 0; row < keys.length; row++) keys[row] = storedKey(row);
    const order = areStrings ? sortOrderOfStrings(count, storedKey, this.#ascending) : sortOrder(keys, this.#ascending);
    // In a loop of their own, these misses of the processor's cache overlap.
    const batchAt = gatherInts(batchOf, order);
    return new PairRange(0, count, areStrings ? (at) => storedKey(order[at]) : (at) => keys[order[at]], (at) => {
      const batch = batches[batchAt[at]];
      return batch.valueAt(order[at] - batch.first);
    });
  }

  *#readRun(run: number): Generator<Pair> {
    for (const batch of this.#runs.batches(run)) {
      this.#mergedBytes += batch.bytes;
      yield* appendRows(batch, this.#workspace.classes, []) as Pair[];
    }
  }
}

/** Through a heap of each run's next pair. The earlier run wins a tie, which keeps the sort stable. */
function* mergeRuns(runs: Iterator<Pair>[], sign: number, bytesRead: () => number): Generator<Chunk> {
  type Head = { pair: Pair; readonly run: number };
  const compare = (a: Head, b: Head): number => sign * compareKeys(a.pair[0], b.pair[0]) || a.run - b.run;
  const heap = runs
    .map((pairs, run): Head => ({ pair: pairs.next().value, run }))
    .filter(({ pair }) => pair)
    .sort(compare);
  let chunk: Pair[] = [];
  let bytesBefore = bytesRead();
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
    if (chunk.length === CHUNK_ROWS / 16 || bytesRead() - bytesBefore > BATCH_BYTES || heap.length === 0) {
      yield chunk;
      chunk = [];
      bytesBefore = bytesRead();
    }
  }
}
