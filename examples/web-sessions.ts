// Splits a web server's log into visits: one ends when its visitor has been silent for half an hour.
//
//   npx lambda-rdd run examples/web-sessions.ts [access.log]
//
// The log is in the Common Log Format of Apache and nginx, and may be a glob or gzipped. With none, one is made up.
import { createContext } from 'lambda-rdd';

interface Hit {
  time: number;
  page: string;
}

const SILENCE_MS = 30 * 60_000;
const LINE = /^(\S+) \S+ \S+ \[(\d+)\/(\w+)\/(\d+):(\S+) ([+-]\d{4})\] "\S+ ([^\s?"]+)[^"]*" \d{3}/;
const [path] = process.argv.slice(2);

function madeUpLine(n: number): string {
  const [, day, month, year, clock] = new Date(Date.UTC(2026, 0, 1) + n * 2000).toUTCString().split(' ');
  const visitor = Math.floor(Math.abs(Math.sin(n)) * 10_000) % 900;
  const page = ['/', '/', '/', '/docs', '/docs', '/pricing', '/blog'][(n + visitor) % 7];
  return `10.0.${visitor >> 8}.${visitor & 255} - - [${day}/${month}/${year}:${clock} +0000] "GET ${page} HTTP/1.1" 200 512`;
}

function splitIntoVisits(hits: Hit[]): Hit[][] {
  const visits: Hit[][] = [];
  let previous = -Infinity;
  for (const hit of hits.sort((a, b) => a.time - b.time)) {
    if (hit.time - previous > SILENCE_MS) visits.push([]);
    visits[visits.length - 1].push(hit);
    previous = hit.time;
  }
  return visits;
}

const sc = await createContext();
const unreadable = sc.accumulator(0);
const visits = (path ? sc.textFile(path) : sc.range(0, 50_000).map(madeUpLine))
  .flatMap((line): [string, Hit][] => {
    const [, visitor, day, month, year, clock, zone, page] = LINE.exec(line) ?? [];
    const time = Date.parse(`${day} ${month} ${year} ${clock} ${zone}`);
    if (visitor && !Number.isNaN(time)) return [[visitor, { time, page }]];
    unreadable.add(1);
    return [];
  })
  .groupByKey()
  .flatMap(([, hits]) => splitIntoVisits(hits))
  .setName('visits')
  .cache();

const minutes = await visits.map((hits) => (hits[hits.length - 1].time - hits[0].time) / 60_000).stats();
const bounces = await visits.filter((hits) => hits.length === 1).count();
const entrances = await visits
  .map((hits) => [hits[0].page, 1])
  .reduceByKey((a, b) => a + b)
  .top(3, ([, count]) => count);

console.log(`Visits: ${minutes.count}, of which ${bounces} saw one page`);
console.log(`Mean length: ${minutes.mean.toFixed(1)} minutes`);
console.log(`Came in by: ${entrances.map(([page, count]) => `${page} (${count})`).join(', ')}`);
console.log(`Unreadable lines: ${unreadable.value}`);
await sc.stop();
