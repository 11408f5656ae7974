import { crc32 } from 'node:zlib';
import { type Context, type RDD, StorageLevel } from 'lambda-rdd';

const COUNT = 3000;
const numbers = Array.from({ length: COUNT }, (_, n) => n);
const text = (n: number) => `${n}`.padStart(40, '.');
const pairs = numbers.map((n) => [n, text(n)]);

// Rows are compared by a sum of checksums, because a large result would spill on its own.
const digest = (row: unknown) => crc32(JSON.stringify(row));
const job = (make: (sc: Context) => RDD<unknown>, rows: unknown[]) =>
  [(sc: Context) => make(sc).map(digest).sum(), rows.reduce((sum, row) => sum + digest(row), 0)] as const;

/** One partition of `pairs`, which keyed operators take with no shuffle. */
const source = (sc: Context) =>
  sc
    .range(0, 1, 1, 1)
    .keyBy((n) => n)
    .partitionBy(1)
    .mapPartitions(() => numbers.map((n) => [n, text(n)]), true);

/**
 * For each thing that can spill, a job and its answer. In `CRAMPED_MB` each spills in that place, and needs no other
 * spill, so that `spilledBytes` shows it.
 */
export const SPILLING_JOBS = {
  'a table of totals': job((sc) => source(sc).reduceByKey((a) => a), pairs),
  'a table of groups': job(
    (sc) => source(sc).groupByKey(),
    numbers.map((n) => [n, [text(n)]]),
  ),
  "a join's table": job(
    (sc) => source(sc).join(source(sc)),
    numbers.map((n) => [n, [text(n), text(n)]]),
  ),
  'a join whose one key is larger than its table': job(
    (sc) => {
      const hot = source(sc).mapPartitions(() => numbers.map((n) => [1, text(n)]), true);
      return source(sc)
        .filter(([n]) => n < 3)
        .leftOuterJoin(hot);
    },
    [[0, [text(0), null]], ...numbers.map((n) => [1, [text(1), text(n)]]), [2, [text(2), null]]],
  ),
  'a sort': job(
    (sc) =>
      sc
        .range(0, COUNT, 1, 1)
        .sortBy((n) => -n, true, 1)
        .zipWithUniqueId(),
    numbers.map((n) => [COUNT - 1 - n, n]),
  ),
  "a shuffle's output": job((sc) => source(sc).partitionBy(2), pairs),
  'the second input of cartesian': job(
    (sc) => sc.range(0, 2, 1, 1).cartesian(source(sc)),
    [0, 1].flatMap((n) => pairs.map((pair) => [n, pair])),
  ),
  'a block on its way to the store': job((sc) => source(sc).persist(StorageLevel.DISK_ONLY), pairs),
};
