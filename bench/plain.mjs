// The workloads as a plain one-thread script with everything in memory: what a user would write with no engine.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';

const [name, data, out, runs] = process.argv.slice(2);
const lines = (file) => readFileSync(`${data}/${file}`, 'utf8').trimEnd().split('\n');
const bump = (map, key, by) => map.set(key, (map.get(key) ?? 0) + by);
const append = (map, key, value) => map.get(key)?.push(value) ?? map.set(key, [value]);
const largest = (values) => [...values].reduce((a, b) => Math.max(a, b));

function reuse(text) {
  const words = text.flatMap((line) => line.split(' '));
  const [counts, groups] = [new Map(), new Map()];
  for (const word of words) bump(counts, word, 1);
  for (const word of words) append(groups, word, 1);
  return counts.size + largest([...groups.values()].map((ones) => ones.length));
}

const workloads = {
  hello: () => reuse(['Hello Scala', 'Hello Spark']),
  cache: () => reuse(lines('reuse.txt')),
  wordcount() {
    const counts = new Map();
    for (const line of lines('words.txt')) for (const word of line.split(' ')) bump(counts, word, 1);
    return [...counts.values()]
      .sort((a, b) => b - a)
      .slice(0, 10)
      .reduce((a, b) => a + b);
  },
  sort(target) {
    const keyed = lines('records.txt').map((line) => [line.slice(0, 12), line]);
    keyed.sort((a, b) => (a[0] < b[0] ? -1 : a[0] > b[0] ? 1 : 0));
    mkdirSync(target);
    writeFileSync(`${target}/part-00000`, `${keyed.map(([, line]) => line).join('\n')}\n`);
    return 0;
  },
  join() {
    const [nations, totals] = [new Map(), new Map()];
    for (const line of lines('customers.txt')) {
      const f = line.split(',');
      nations.set(Number(f[0]), f[1]);
    }
    for (const line of lines('orders.txt')) {
      const f = line.split(',');
      bump(totals, nations.get(Number(f[0])), Number(f[1]));
    }
    return largest(totals.values());
  },
  pagerank() {
    const links = new Map();
    for (const line of lines('edges.txt')) {
      const f = line.split(' ');
      append(links, Number(f[0]), Number(f[1]));
    }
    let ranks = new Map([...links.keys()].map((page) => [page, 1]));
    for (let round = 0; round < 10; round++) {
      const next = new Map();
      for (const [page, rank] of ranks) {
        const targets = links.get(page) ?? [];
        for (const to of targets) bump(next, to, rank / targets.length);
      }
      for (const [page, sum] of next) next.set(page, 0.15 + 0.85 * sum);
      ranks = next;
    }
    return largest(ranks.values());
  },
  logistic() {
    const points = lines('points.txt').map((line) => line.split(' ').map(Number));
    const w = new Float64Array(11);
    for (let round = 0; round < 50; round++) {
      const sum = new Float64Array(11);
      for (const p of points) {
        let dot = 0;
        for (let i = 1; i <= 10; i++) dot += w[i] * p[i];
        const scale = (1 / (1 + Math.exp(-p[0] * dot)) - 1) * p[0];
        for (let i = 1; i <= 10; i++) sum[i] += scale * p[i];
      }
      for (let i = 1; i <= 10; i++) w[i] -= sum[i] / points.length;
    }
    return w.reduce((a, b) => a + b);
  },
};

for (let run = 0; run < Number(runs); run++) {
  const start = performance.now();
  const answer = workloads[name](`${out}/${run}`);
  console.log(JSON.stringify({ seconds: (performance.now() - start) / 1000, answer }));
}
