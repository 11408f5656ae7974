import { LimitError } from '../errors.js';

export function resultTooLarge(maxBytes: number): LimitError {
  return new LimitError(
    `The result is larger than maxResultMb (${maxBytes / 2 ** 20} MB). ` +
      'Read it with toLocalIterator(), write it with saveAsTextFile() or another save, or raise maxResultMb.',
  );
}

/** What a result counts for. Equal numbers encode to almost nothing, but each still takes a word on the driver. */
export function resultBytes(encodedBytes: number, rows: number): number {
  return Math.max(encodedBytes, rows * 8);
}
