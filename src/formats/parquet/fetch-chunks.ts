import { ByteQueue } from '../byte-queue.js';
import { readAhead } from '../read-ahead.js';
import type { ParquetFile } from './parquet-file.js';

const LEAST_WINDOW_BYTES = 64 * 1024;
const MAX_REQUEST_BYTES = 8 * 2 ** 20;

interface Range {
  readonly start: number;
  readonly end: number;
}

/**
 * The bytes of a row group's chosen column chunks. If they fit the budget they are fetched now, neighbours in one
 * request. Otherwise each is fetched a window at a time as it is read.
 */
export async function fetchChunks(
  file: ParquetFile,
  chunks: readonly Range[],
  budgetBytes: number,
): Promise<ByteQueue[]> {
  const total = chunks.reduce((sum, { start, end }) => sum + end - start, 0);
  if (total > budgetBytes) {
    const window = Math.min(
      MAX_REQUEST_BYTES,
      Math.max(LEAST_WINDOW_BYTES, Math.floor(budgetBytes / chunks.length / 2)),
    );
    return chunks.map((chunk) => new ByteQueue(windowsOf(file, chunk, window)));
  }
  const runs: { start: number; end: number }[] = [];
  const runOf = new Map<Range, number>();
  for (const chunk of chunks.toSorted((a, b) => a.start - b.start)) {
    const last = runs.at(-1);
    if (last?.end === chunk.start && chunk.end - last.start <= MAX_REQUEST_BYTES) last.end = chunk.end;
    else runs.push({ ...chunk });
    runOf.set(chunk, runs.length - 1);
  }
  const fetched = await Promise.all(runs.map(({ start, end }) => file.get(start, end)));
  return chunks.map((chunk) => {
    const run = runOf.get(chunk) as number;
    return new ByteQueue(only(fetched[run].subarray(chunk.start - runs[run].start, chunk.end - runs[run].start)));
  });
}

async function* only(bytes: Buffer): AsyncGenerator<Buffer> {
  yield bytes;
}

async function* windowsOf(file: ParquetFile, { start, end }: Range, window: number): AsyncGenerator<Buffer> {
  const starts = Array.from({ length: Math.ceil((end - start) / window) }, (_, index) => start + index * window);
  for await (const [, bytes] of readAhead(starts, 2, (from) => file.get(from, Math.min(end, from + window))))
    yield bytes;
}
