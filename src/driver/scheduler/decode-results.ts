import { LimitError } from '../../errors.js';
import type { ClassResolver } from '../../protocol/class-resolver.js';
import { decodeBatch } from '../../storage/codec/batch-codec.js';
import { framesOf } from '../../storage/codec/frame.js';
import { appendRows } from '../../storage/codec/row-source.js';
import { bytesOf } from '../../values/value-kinds.js';
import { heapHasRoomFor, heapLimitBytes } from './driver-heap.js';

/** What the rows end up in: the most that it holds, and what it takes for each row while it grows. */
const CONTAINERS = {
  array: { maxRows: 112_813_858, bytesPerRow: 12 },
  Map: { maxRows: 2 ** 24, bytesPerRow: 80 },
} as const;

export type ResultContainer = keyof typeof CONTAINERS;

/** The heap is looked at after this many rows or encoded bytes, so a small result costs nothing. */
const ROWS_BETWEEN_CHECKS = 16_384;
const BYTES_BETWEEN_CHECKS = 256 * 1024;

const INSTEAD = 'Read it with toLocalIterator(), or write it with saveAsTextFile() or another save';

/** The rows of each part. As objects they can take fifty times their encoded size, so the heap is watched. */
export function decodeResults(
  parts: readonly Uint8Array[],
  classes: ClassResolver,
  container: ResultContainer,
): unknown[][] {
  const { maxRows, bytesPerRow } = CONTAINERS[container];
  let [rows, uncheckedRows, uncheckedBytes] = [0, 0, 0];
  return parts.map((part) => {
    const decoded: unknown[] = [];
    for (const frame of framesOf(bytesOf(part))) {
      const batch = decodeBatch(frame);
      rows += batch.length;
      if (rows > CONTAINERS.array.maxRows) {
        throw new LimitError(`The result has more records than a JavaScript array can hold. ${INSTEAD}.`);
      }
      uncheckedRows += batch.length;
      uncheckedBytes += frame.length;
      if (uncheckedRows >= ROWS_BETWEEN_CHECKS || uncheckedBytes >= BYTES_BETWEEN_CHECKS) {
        if (!heapHasRoomFor(Math.min(rows, maxRows) * bytesPerRow)) throw heapTooSmall(rows);
        [uncheckedRows, uncheckedBytes] = [0, 0];
      }
      appendRows(batch, classes, decoded);
    }
    return decoded;
  });
}

function heapTooSmall(rows: number): LimitError {
  return new LimitError(
    `The result does not fit the driver's heap of ${Math.round(heapLimitBytes() / 2 ** 20)} MB, which was full after ` +
      `${rows.toLocaleString('en-US')} records. ${INSTEAD}, or start Node with a larger --max-old-space-size.`,
  );
}
