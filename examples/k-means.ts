// k-means on cached points: they are made once, and each round reads them from the containers' memory.
//
//   npx lambda-rdd run examples/k-means.ts --report
import { createContext } from 'lambda-rdd';

type Point = [x: number, y: number];

const POINTS = 200_000;
const HIDDEN_CENTRES: Point[] = [
  [-6, 1],
  [0, 7],
  [2, -4],
  [8, 3],
];

/** Looks random, but depends on the seed alone, so a recomputed partition has the same points. */
function noise(seed: number): number {
  const wave = Math.sin(seed) * 10_000;
  return 4 * (wave - Math.floor(wave)) - 2;
}

const squaredDistance = (a: Point, b: Point) => (a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2;

function nearest(point: Point, centres: Point[]): number {
  let best = 0;
  for (let i = 1; i < centres.length; i++) {
    if (squaredDistance(point, centres[i]) < squaredDistance(point, centres[best])) best = i;
  }
  return best;
}

const sc = await createContext();
const points = sc
  .range(0, POINTS)
  .map((i): Point => {
    const [x, y] = HIDDEN_CENTRES[i % HIDDEN_CENTRES.length];
    return [x + noise(2 * i), y + noise(2 * i + 1)];
  })
  .setName('points')
  .cache();

// Each further start is the point farthest from those already chosen.
let centres = [await points.first()];
while (centres.length < HIDDEN_CENTRES.length) {
  centres.push(await points.max((point) => squaredDistance(point, centres[nearest(point, centres)])));
}

for (let moved = Infinity; moved > 1e-9; ) {
  // `centres` is copied when keyBy is called, so each round ships the current ones.
  const sums = await points
    .keyBy((point) => nearest(point, centres))
    .aggregateByKey(
      { x: 0, y: 0, count: 0 },
      (sum, [x, y]) => ({ x: sum.x + x, y: sum.y + y, count: sum.count + 1 }),
      (a, b) => ({ x: a.x + b.x, y: a.y + b.y, count: a.count + b.count }),
    )
    .collectAsMap();
  const next = centres.map((centre, i): Point => {
    const sum = sums.get(i);
    return sum ? [sum.x / sum.count, sum.y / sum.count] : centre;
  });
  moved = Math.max(...next.map((centre, i) => squaredDistance(centre, centres[i])));
  centres = next;
}

const { format } = new Intl.NumberFormat('en', {
  minimumFractionDigits: 2,
  maximumFractionDigits: 2,
  signDisplay: 'negative',
});
for (const [x, y] of centres.sort((a, b) => a[0] - b[0])) console.log(`${format(x)}\t${format(y)}`);
const { hits, misses } = sc.metrics().cache;
console.log(`Partitions computed: ${misses}. Read from the cache: ${hits}.`);
await sc.stop();
