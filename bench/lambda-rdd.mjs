// The workloads on lambda-rdd, written as a user would. Arguments: WORKLOAD DATA OUT RUNS.
import { createContext, StorageLevel } from 'lambda-rdd';

const [name, data, out, runs] = process.argv.slice(2);
const sc = await createContext({ checkpointDir: `${out}/checkpoints` });
const kept = [];
const add = (a, b) => a + b;
const lines = (file) => sc.textFile(`${data}/${file}`, 8);
const pairs = (text) => text.flatMap((line) => line.split(' ')).map((word) => [word, 1]);

async function reuse(text, keep) {
  const words = keep(pairs(text));
  kept.push(words);
  return (
    (await words.reduceByKey(add).count()) +
    (await words
      .groupByKey()
      .map(([, ones]) => ones.length)
      .max())
  );
}

/** The largest revenue of any region, over the sales that were not returned. */
const topRevenue = (sales) =>
  sales
    .filter((sale) => sale.status !== 'returned')
    .map((sale) => [sale.region, sale.quantity * sale.price])
    .reduceByKey(add)
    .values()
    .max();

const workloads = {
  hello: () => reuse(sc.parallelize(['Hello Scala', 'Hello Spark'], 2), (rdd) => rdd.cache()),
  async jobs() {
    const numbers = Array.from({ length: 100 }, (_, i) => i + 1);
    let total = 0;
    for (let i = 0; i < 200; i++)
      total += await sc
        .parallelize(numbers, 2)
        .map((x) => [x % 7, i])
        .reduceByKey(add)
        .count();
    return total;
  },
  wordcount: async () => (await pairs(lines('words.txt')).reduceByKey(add).values().top(10)).reduce(add),
  cache: () => reuse(lines('reuse.txt'), (rdd) => rdd.cache()),
  disk: () => reuse(lines('reuse.txt'), (rdd) => rdd.persist(StorageLevel.DISK_ONLY)),
  checkpoint: () => reuse(lines('reuse.txt'), (rdd) => rdd.checkpoint()),
  async sort(target) {
    await lines('records.txt')
      .sortBy((line) => line.slice(0, 12))
      .saveAsTextFile(target);
    return 0;
  },
  join() {
    const orders = lines('orders.txt').map((line) => {
      const f = line.split(',');
      return [Number(f[0]), Number(f[1])];
    });
    const customers = lines('customers.txt').map((line) => {
      const f = line.split(',');
      return [Number(f[0]), f[1]];
    });
    return orders
      .join(customers)
      .map(([, [cents, nation]]) => [nation, cents])
      .reduceByKey(add)
      .values()
      .max();
  },
  pagerank() {
    const links = lines('edges.txt')
      .map((line) => {
        const f = line.split(' ');
        return [Number(f[0]), Number(f[1])];
      })
      .groupByKey()
      .cache();
    kept.push(links);
    let ranks = links.mapValues(() => 1);
    for (let round = 0; round < 10; round++) {
      const shares = links
        .join(ranks)
        .values()
        .flatMap(([targets, rank]) => targets.map((to) => [to, rank / targets.length]));
      ranks = shares.reduceByKey(add).mapValues((rank) => 0.15 + 0.85 * rank);
    }
    return ranks.values().max();
  },
  async logistic() {
    const points = lines('points.txt')
      .map((line) => line.split(' ').map(Number))
      .cache();
    kept.push(points);
    const count = await points.count();
    let weights = new Float64Array(11);
    for (let round = 0; round < 50; round++) {
      const w = weights;
      const gradient = await points.aggregate(
        new Float64Array(11),
        (sum, p) => {
          let dot = 0;
          for (let i = 1; i <= 10; i++) dot += w[i] * p[i];
          const scale = (1 / (1 + Math.exp(-p[0] * dot)) - 1) * p[0];
          for (let i = 1; i <= 10; i++) sum[i] += scale * p[i];
          return sum;
        },
        (a, b) => a.map((x, i) => x + b[i]),
      );
      weights = w.map((x, i) => x - gradient[i] / count);
    }
    return weights.reduce(add);
  },
  objects() {
    const visits = lines('visits.txt')
      .map((line) => {
        const f = line.split(',');
        return { user: Number(f[0]), city: f[1], page: Number(f[2]), ms: Number(f[3]) };
      })
      .cache();
    kept.push(visits);
    const byPlace = visits.keyBy((visit) => [visit.city, visit.page]);
    const loads = byPlace
      .mapValues((visit) => ({ visits: 1, ms: visit.ms }))
      .reduceByKey((a, b) => ({ visits: a.visits + b.visits, ms: a.ms + b.ms }));
    return byPlace
      .join(loads)
      .filter(([, [visit, load]]) => visit.ms * load.visits > load.ms)
      .map(([, [visit]]) => visit.user)
      .sum();
  },
  events: () =>
    sc
      .jsonLines(`${data}/records/events.jsonl`)
      .keyBy((event) => event.id)
      .reduceByKey((a, b) => (a.time > b.time ? a : b))
      .values()
      .filter((event) => event.user.country !== null)
      .map((event) => (event.cents ?? 0) + (event.tags?.length ?? 0))
      .sum(),
  async filters() {
    const logs = lines('records/logs.txt')
      .map((line) => {
        const f = line.split('\t');
        return { time: f[0], level: f[1], service: f[2], host: f[3], path: f[4], ms: Number(f[5]), message: f[6] };
      })
      .cache();
    kept.push(logs);
    const services = ['auth', 'billing', 'cart', 'catalog', 'gateway', 'mail', 'search', 'shipping'];
    const words = ['timeout', 'refused', 'retry', 'completed', 'slow query', 'cache miss', 'accepted', 'throttled'];
    let total = 0;
    for (let i = 0; i < 10; i++) {
      const [service, word, host, path] = [services[i % 8], words[i % 8], `host-${i}.internal`, `/api/v1/items/${i}`];
      total += await logs.filter((log) => log.level === 'ERROR' && log.service === service).count();
      total += await logs.filter((log) => log.message.includes(word)).count();
      total += await logs.filter((log) => log.host === host && log.ms > 1000).count();
      total += await logs.filter((log) => log.path.startsWith(path)).count();
    }
    return total;
  },
  csv: () => topRevenue(sc.csv(`${data}/tables/sales.csv`, { types: { quantity: 'number', price: 'number' } })),
  jsonl: () => topRevenue(sc.jsonLines(`${data}/tables/sales.jsonl`)),
  parquet: () =>
    topRevenue(sc.parquet(`${data}/tables/sales.parquet`, { columns: ['region', 'status', 'quantity', 'price'] })),
};

for (let run = 0; run < Number(runs); run++) {
  const start = performance.now();
  const answer = await workloads[name](`${out}/${run}`);
  console.log(JSON.stringify({ seconds: (performance.now() - start) / 1000, answer }));
  for (const rdd of kept.splice(0)) await rdd.unpersist();
}
await sc.stop();
