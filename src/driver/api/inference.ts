/**
 * Any value at all. As a constraint it makes TypeScript infer an array literal as a tuple, so that `[word, 1]` is a
 * pair with no annotation.
 */
// biome-ignore lint/suspicious/noConfusingVoidType: a function that returns nothing is still a function
// biome-ignore lint/complexity/noBannedTypes: every value but null and undefined is meant
export type Inferred = readonly [Inferred, Inferred] | {} | null | undefined | void;

/** A key and its value. */
export type Pair<K, V> = readonly [K, V];

/** Says which partition each key goes to. */
export interface CustomPartitioner<K> {
  /** How many partitions there are. */
  readonly numPartitions: number;
  /** An integer from 0 up to `numPartitions`, the same for equal keys. */
  getPartition(key: K): number;
}

/** A number of partitions to hash keys into, or a partitioner. */
export type Partitioning<K> = number | CustomPartitioner<K>;

/** Just `T`, as the result of a function that merges totals. The rest lets that function write a tuple as a literal. */
export type Merged<T> = NoInfer<T> | readonly [never, never];

/** What a function of a whole partition may return. */
export type PartitionResult<U> = Iterable<U> | AsyncIterable<U> | Promise<Iterable<U> | AsyncIterable<U>>;
