// The most important nodes of a graph. The links are shuffled once and cached, so each round moves only the ranks.
//
//   npx lambda-rdd run examples/pagerank.ts [edges.txt]
//
// The file has one edge a line, as `from to`; lines that start with # are skipped. With no file, a graph is made up.
import { createContext } from 'lambda-rdd';

const DAMPING = 0.85;
const ROUNDS = 20;
const [path] = process.argv.slice(2);

const sc = await createContext();
const edges = path
  ? sc
      .textFile(path)
      .filter((line) => line.trim() !== '' && !line.startsWith('#'))
      .map((line) => {
        const [from, to] = line.trim().split(/\s+/);
        return [Number(from), Number(to)];
      })
  : sc
      .range(1, 2000)
      .flatMap((node) => [2, 3, 7].map((divisor): [number, number] => [node, Math.floor(node / divisor)]));

// Every node gets an entry, even one that links to nothing.
const links = edges
  .flatMap(([from, to]): [number, number[]][] => [
    [from, [to]],
    [to, []],
  ])
  .reduceByKey((targets, more) => {
    for (const target of more) targets.push(target);
    return targets;
  })
  .setName('links')
  .cache();
const nodeCount = await links.count();

let ranks = links.mapValues(() => 1 / nodeCount);
for (let round = 0; round < ROUNDS; round++) {
  const received = links
    .join(ranks)
    .flatMap(([node, [targets, rank]]): [number, number][] => [
      [node, 0],
      ...targets.map((target): [number, number] => [target, (DAMPING * rank) / targets.length]),
    ])
    .reduceByKey((a, b) => a + b)
    .cache();
  // What no link passed on (the damping, and the rank of dead ends) is shared by all, so the ranks still sum to 1.
  const share = (1 - (await received.values().sum())) / nodeCount;
  ranks = received.mapValues((rank) => rank + share);
}

console.log(`The top of ${nodeCount} nodes:`);
for (const [node, rank] of await ranks.top(10, ([, rank]) => rank)) console.log(`${node}\t${rank.toFixed(6)}`);
await sc.stop();
