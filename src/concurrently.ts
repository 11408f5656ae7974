import pLimit, { type LimitFunction } from 'p-limit';

const REQUESTS_AT_ONCE = 16;

/** Runs the calls that it is given, at most `width` at a time. */
export const limiter = (width: number): LimitFunction => pLimit(width);

/** Maps with a bound on the calls under way. After a failure it starts no more, and waits for the rest to end. */
export async function concurrently<Item, Result>(
  items: readonly Item[],
  work: (item: Item) => Promise<Result>,
  width = REQUESTS_AT_ONCE,
): Promise<Result[]> {
  const failures: unknown[] = [];
  const noteFailure = (error: unknown): void => void failures.push(error);
  const start = (item: Item) => (failures.length > 0 ? undefined : work(item).catch(noteFailure));
  // Most stages fit the bound, and a queue would add to every job's time.
  const results = await (items.length <= width ? Promise.all(items.map(start)) : limiter(width).map(items, start));
  if (failures.length > 0) throw failures[0];
  return results as Result[];
}
