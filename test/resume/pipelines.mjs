// Pipelines of pairs as plain data, so that a test and a driver that it kills build the same one.
import { taskContext } from 'lambda-rdd';

const add = (a, b) => (a + b) % 1009;
const mix = (values) => [...values].reduce((hash, value) => (hash * 31 + value) % 1009, 0);

/** Steps whose rows, as a set, do not depend on where the input is cut. */
export const STEADY_STEPS = {
  map: (rdd, k) => rdd.map(([key, value]) => [(key + k) % 7, value + k]),
  filter: (rdd, k) => rdd.filter(([, value]) => value % 5 !== k),
  flatMapValues: (rdd, k) => rdd.flatMapValues((value) => (value % 3 === k % 3 ? [value, k] : [value])),
  mapAsync: (rdd, k) => rdd.mapAsync(async ([key, value]) => [key, value * (k + 1)]),
  mapPartitions: (rdd, k) => rdd.mapPartitions((rows) => [...rows].map(([key, value]) => [key, value + k])),
  reduceByKey: (rdd, k) => rdd.reduceByKey(add, k || undefined),
  aggregateByKey: (rdd, k) => rdd.aggregateByKey(0, (total, value) => add(total, value + k), add),
  groupByKey: (rdd, k) => rdd.groupByKey().mapValues((values) => values.length + k),
  distinct: (rdd) => rdd.distinct(),
  sortBy: (rdd, k) => rdd.sortBy((pair) => pair, k % 2 === 0, 1 + k),
  join: (rdd, k) => rdd.join(rdd.reduceByKey(add)).mapValues(([a, b]) => a + b + k),
  union: (rdd, k, sc) => rdd.union(sc.range(0, 3 + k, 1, 2).keyBy((n) => n % 7)),
  twice: (rdd) => rdd.union(rdd),
  coalesce: (rdd, k) => rdd.coalesce(1 + k),
  repartition: (rdd, k) => rdd.repartition(1 + k),
  cache: (rdd) => rdd.map((pair) => pair).cache(),
};

export const STEPS = {
  ...STEADY_STEPS,
  inOrder: (rdd) => rdd.groupByKey().mapValues(mix),
  zipWithIndex: (rdd) => rdd.zipWithIndex().map(([[key, value], index]) => [key, value + index]),
  zipWithUniqueId: (rdd) => rdd.zipWithUniqueId().map(([[key], id]) => [key, id]),
  sample: (rdd, k) => rdd.sample(false, 0.7, k),
  withIndex: (rdd, k) => rdd.mapPartitionsWithIndex((index, rows) => [...rows, [k, index]]),
  perPartition: (rdd, k) => rdd.mapPartitions((rows) => [[k, [...rows].length]]),
  taskContext: (rdd) => rdd.mapValues((value) => value + taskContext().partition),
  firstSeen(rdd) {
    const seen = new Set();
    return rdd.filter(([key]) => !seen.has(key) && Boolean(seen.add(key)));
  },
};

/** Without a `name` it has no checkpoints. */
export function build(sc, { input, partitions, steps }, name) {
  let rdd = sc.textFile(input, partitions ?? undefined).map((line) => line.split(' ').map(Number));
  for (const { kind, k, checkpoint, id } of steps) {
    rdd = STEPS[kind](rdd, k, sc);
    if (checkpoint && name) rdd = rdd.checkpoint({ name: `${name}-${id}`, incremental: checkpoint === 'incremental' });
  }
  return rdd;
}
