/** A stable counting sort: the rows of bucket `b` are `order[starts[b]]` up to `order[starts[b + 1]]`. */
export interface BucketOrder {
  readonly starts: Int32Array;
  readonly order: Int32Array;
}

export function orderByBucket(bucketOfRow: Int32Array, rows: number, buckets: number): BucketOrder {
  const starts = new Int32Array(buckets + 2);
  for (let row = 0; row < rows; row++) starts[bucketOfRow[row] + 2]++;
  for (let bucket = 2; bucket < starts.length; bucket++) starts[bucket] += starts[bucket - 1];
  // Each start sits one place late, and filling the bucket moves it to where the next one starts.
  const order = new Int32Array(rows);
  for (let row = 0; row < rows; row++) order[starts[bucketOfRow[row] + 1]++] = row;
  return { starts, order };
}

export function doubled(ints: Int32Array): Int32Array<ArrayBuffer> {
  const larger = new Int32Array(ints.length * (ints.length < 4096 ? 16 : 2));
  larger.set(ints);
  return larger;
}
