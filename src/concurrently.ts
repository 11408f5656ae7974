import pLimit, { type LimitFunction } from 'p-limit';

const REQUESTS_AT_ONCE = 16;

/** For calls that come one by one: runs at most `width` of them at a time. */
export const limiter = (width: number): LimitFunction => pLimit(width);

/** Maps with a bound on the calls under way. After a failure it starts no more, and waits for the rest to end. */
export async function concurrently<Item, Result>(
  items: readonly Item[],
  work: (item: Item) => Promise<Result>,
  width = REQUESTS_AT_ONCE,
): Promise<Result[]> {
  const results: Result[] = [];
  const failures: unknown[] = [];
  let next = 0;
  // Items are taken as there is room. Queueing all of a 100,000-task stage in a limiter doubles the driver's memory.
  const takeInTurn = async (): Promise<void> => {
    while (next < items.length && failures.length === 0) {
      const index = next++;
      try {
        results[index] = await work(items[index]);
      } catch (error) {
        failures.push(error);
      }
    }
  };
  await Promise.all(Array.from({ length: Math.min(width, items.length) }, takeInTurn));
  if (failures.length > 0) throw failures[0];
  return results;
}
