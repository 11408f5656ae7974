// What shipping a function costs: `node bench/closures.mjs`. Each figure is the median of its runs, in milliseconds.
import { createContext } from 'lambda-rdd';

const sc = await createContext({ parallelism: 1 });
const one = sc.parallelize([0], 1);

async function median(runs, work) {
  const times = [];
  for (let run = 0; run < runs; run++) {
    const start = performance.now();
    await work(run);
    times.push(performance.now() - start);
  }
  return Number(times.sort((a, b) => a - b)[runs >> 1].toPrecision(2));
}

class Scaler {
  factor = 2;
  arrow() {
    return (x) => x * this.factor;
  }
}

const small = {
  'no captured variable': () => (x) => x + 1,
  'a captured number': (run) => (x) => x + run,
  'a new arrow that uses this': () => new Scaler().arrow(),
};
const large = {
  'Float64Array of 20 MB': () => new Float64Array(2_500_000).fill(0.5),
  'array of 2,500,000 numbers': () => Array.from({ length: 2_500_000 }, (_, i) => i / 3),
  'Map of 1,000,000 words': () => new Map(Array.from({ length: 1_000_000 }, (_, i) => [`word${i}`, i])),
  '400,000 objects': () => Array.from({ length: 400_000 }, (_, id) => ({ id, name: `name${id}`, score: id / 4 })),
};

const rows = {};
for (const [name, make] of Object.entries(small))
  rows[name] = { call: await median(1001, (run) => one.map(make(run))) };
for (const [name, make] of Object.entries(large)) {
  const data = make();
  const reading = () => one.map(() => typeof data);
  const rdd = reading();
  rows[name] = { call: await median(3, reading), task: await median(5, () => rdd.count()) };
}
console.table(rows);
await sc.stop();
