import { ColumnRows } from '../../formats/column-rows.js';
import type { ClassResolver } from '../../protocol/class-resolver.js';
import { Batch } from '../../storage/codec/batch.js';
import { appendRows } from '../../storage/codec/row-source.js';
import type { LoopWriter } from './fragment.js';

/** Rows given to a loop between two chances to wait. */
export const CHUNK_ROWS = 4096;

/** Pairs that are built one at a time as the loop asks. */
export class PairRange {
  constructor(
    readonly from: number,
    readonly to: number,
    readonly keyAt: (index: number) => unknown,
    readonly valueAt: (index: number) => unknown,
  ) {}
}

/** The next rows of an iterator. Each is used before the next is made, so a generator may reuse its object. */
export class IteratorSlice {
  done = false;

  constructor(readonly iterator: Iterator<unknown>) {}
}

export type Chunk = readonly unknown[] | Batch | PairRange | IteratorSlice;

export function* pairRanges(count: number, keyAt: PairRange['keyAt'], valueAt: PairRange['valueAt']): Generator<Chunk> {
  for (let from = 0; from < count; from += CHUNK_ROWS) {
    yield new PairRange(from, Math.min(count, from + CHUNK_ROWS), keyAt, valueAt);
  }
}

export function* iteratorSlices(rows: Iterable<unknown>): Generator<Chunk> {
  const slice = new IteratorSlice(rows[Symbol.iterator]());
  try {
    while (!slice.done) yield slice;
  } finally {
    if (!slice.done) slice.iterator.return?.();
  }
}

/** For code that reads rows itself. */
export function rowsOf(chunk: Chunk, classes: ClassResolver): Iterable<unknown> {
  if (chunk instanceof Batch) return appendRows(chunk, classes, []);
  if (chunk instanceof PairRange) return pairsIn(chunk);
  return chunk instanceof IteratorSlice ? restOf(chunk) : chunk;
}

function* pairsIn({ from, to, keyAt, valueAt }: PairRange): Generator<unknown> {
  for (let i = from; i < to; i++) yield [keyAt(i), valueAt(i)];
}

function* restOf(slice: IteratorSlice): Generator<unknown> {
  for (let next = slice.iterator.next(); !next.done; next = slice.iterator.next()) yield next.value;
  slice.done = true;
}

/** The same for chunks that the same code can read. Those in columns have the kind of their views. */
export function chunkKind(chunk: Chunk | ColumnRows): string {
  if (chunk instanceof PairRange) return 'pairs';
  return chunk instanceof IteratorSlice ? 'iterator' : 'array';
}

export const isInColumns = (chunk: Chunk | ColumnRows): chunk is Batch | ColumnRows =>
  chunk instanceof Batch || chunk instanceof ColumnRows;

/** Opens the loop over `chunk`, or over its `selection`. Rows that are in columns are left for their views to build. */
export function writeChunkLoop(
  loop: LoopWriter,
  chunk: Chunk | ColumnRows,
  { isSelected, dropsKeys }: { isSelected: boolean; dropsKeys?: boolean },
): void {
  if (isSelected) {
    loop.open('for (let k = 0, count = selection.length; k < count; k++)');
    loop.line('const i = selection[k];');
  } else if (chunk instanceof PairRange) {
    loop.before.line('const { keyAt, valueAt, to } = chunk;');
    loop.open('for (let i = chunk.from; i < to; i++)');
    loop.setPair(dropsKeys ? 'undefined' : loop.value('key', 'keyAt(i)'), loop.value('value', 'valueAt(i)'));
  } else if (chunk instanceof IteratorSlice) {
    loop.open(`for (let i = 0; i < ${CHUNK_ROWS}; i++)`);
    loop.line('const next = chunk.iterator.next();', 'if (next.done) {', 'chunk.done = true;', 'break;', '}');
    loop.setRow(loop.value('row', 'next.value'));
  } else {
    loop.open('for (let i = 0, count = chunk.length; i < count; i++)');
    if (!isInColumns(chunk)) loop.setRow(loop.value('row', 'chunk[i]'));
  }
}
