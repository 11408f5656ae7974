// Compiled, never run. A line marked as an expected error must not compile.
import { createContext, type RDD, StorageLevel } from 'lambda-rdd';

type Same<A, B> = (<X>() => X extends A ? 1 : 2) extends <X>() => X extends B ? 1 : 2 ? true : false;
declare function holds<T>(): <U>(rdd: RDD<U>, ...mismatch: Same<T, U> extends true ? [] : [never]) => void;
declare function gives<T>(): <U>(result: Promise<U>, ...mismatch: Same<T, U> extends true ? [] : [never]) => void;

await using sc = await createContext();
const words = sc.textFile('in').flatMap((line) => line.split(' '));
const pairs = words.map((word) => [word, 1]).cache();
const names = sc.parallelize([
  ['a', 'Ada'],
  ['b', 'Bo'],
]);

holds<string>()(words);
holds<[string, number]>()(pairs);
holds<[string, string]>()(names);
holds<number>()(sc.parallelize([1, 2]));
holds<number>()(words.map(Number.parseInt));
holds<number>()(words.map(() => 1));
holds<{ word: string; sizes: number[] }>()(words.map((word) => ({ word, sizes: [word.length] })));
holds<[[string, number], boolean]>()(words.map((word) => [[word, word.length], true]));
holds<[string, number]>()(words.flatMap((word) => [[word, 1]]));
holds<string>()(words.flatMap((word) => [word, word]));
const awaited = words.mapAsync(async (word) => [word, 1]);
holds<[string, number]>()(awaited);
holds<[string, number]>()(
  words.mapPartitions(function* (rows) {
    for (const word of rows) yield [word, 1];
  }),
);
const viaArray = words.mapPartitions((rows) => [...rows].map((word) => [word, 1]));
holds<[string, number]>()(viaArray);
const sumsAndCounts = pairs.mapValues((n) => [n, 1]).reduceByKey((a, b) => [a[0] + b[0], a[1] + b[1]]);
holds<[string, [number, number]]>()(sumsAndCounts);
holds<[string, number]>()(pairs.reduceByKey((a, b) => a + b).checkpoint({ name: 'counts' }));
holds<[string, number[]]>()(pairs.groupByKey(3).persist(StorageLevel.DISK_ONLY));
holds<[string, number]>()(pairs.foldByKey(0, Math.max));
holds<[string, number[]]>()(
  pairs.aggregateByKey(
    [0, 0],
    ([sum, count], n) => [sum + n, count + 1],
    (a) => a,
  ),
);
holds<[string, [number, string | null]]>()(pairs.leftOuterJoin(names));
holds<[string, [number[], string[]]]>()(pairs.cogroup(names));
holds<[string, number]>()(pairs.subtractByKey(names));
holds<[[string, number], string[]]>()(words.groupBy((word) => [word, word.length]));
holds<string>()(words.map((word) => (word ? word : null)).filter((word) => word !== null));
holds<string | number>()(words.union(pairs.values()));
holds<unknown>()(words.map((word): unknown => word));
gives<Map<string, number>>()(pairs.collectAsMap());
gives<[string, number][]>()(pairs.top(10, ([, n]) => n));
gives<number>()(pairs.values().sum());
gives<number>()(pairs.values().fold(0, (a, b) => a + b));
gives<number>()(
  words.aggregate(
    0,
    (sum, word) => sum + word.length,
    (a, b) => a + b,
  ),
);

export function isGeneric<T>(rdd: RDD<T>): RDD<[T, number]> {
  return rdd.map((row) => row).map((row) => [row, 1]);
}

// @ts-expect-error: the check itself can fail
holds<number>()(words);
// @ts-expect-error: not pairs
words.reduceByKey((a) => a);
// @ts-expect-error: an array of any length is not a pair
words.map((word) => word.split('')).groupByKey();
// @ts-expect-error: nor is a triple
words.map((word) => [word, 1, 2]).keys();
// @ts-expect-error: the keys differ in type
pairs.join(sc.parallelize([[1, 'one']]));
// @ts-expect-error: the function changes the values' type
pairs.reduceByKey((a, b) => `${a}${b}`);
// @ts-expect-error: not numbers
words.sum();
// @ts-expect-error: a function gets the record alone
words.map((_word: string, index: number) => index);
// @ts-expect-error: not an iterable
words.flatMap((word) => word.length);
// @ts-expect-error: the wrong type of key
pairs.lookup(1);
// @ts-expect-error: no such option
createContext({ paralelism: 2 });

const labelled = pairs.aggregateByKey(
  [0, ''] as [number, string],
  ([sum, label], n) => [sum + n, label],
  (a, b) => [a[0] + b[0], a[1]],
);
holds<[string, [number, string]]>()(labelled);
const listed = pairs.combineByKey(
  (n) => [n],
  (list, n) => [...list, n],
  (a, b) => a.concat(b),
);
holds<[string, number[]]>()(listed);
