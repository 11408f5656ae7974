// Reports on a web server's log: for each page its visitors, its latency and its slowest requests.
//
//   npx lambda-rdd run examples/log-analytics.ts [requests.jsonl]
//
// Each line is a JSON object with the fields of Request. The path may be a glob or gzipped. With none, a log is made up.
import { createContext } from 'lambda-rdd';

interface Request {
  id: number;
  page: string;
  visitor: string;
  ms: number;
}

const [path] = process.argv.slice(2);

function madeUpRequest(id: number): Request {
  const page = ['/', '/', '/docs', '/search'][id % 4];
  const luck = Math.abs(Math.sin(id) * 10_000) % 1;
  return { id, page, visitor: `v${Math.floor(luck ** 2 * 9000)}`, ms: Math.round((page.length * 8) / (1.001 - luck)) };
}

const sc = await createContext();
const requests = (path ? sc.jsonLines<Request>(path) : sc.range(0, 50_000).map(madeUpRequest))
  .keyBy((request) => request.page)
  .cache();

const visitors = requests.mapValues((request) => request.visitor).countApproxDistinctByKey(0.01);
const latencies = requests.mapValues((request) => request.ms).approxQuantilesByKey([0.5, 0.99]);
const slowest = requests.topByKey(3, (request) => request.ms);
const pages = await visitors.join(latencies).join(slowest).collect();

console.log(['page', 'visitors', 'median ms', '99% ms', 'slowest ids'].join('\t'));
for (const [page, [[count, [median, tail]], worst]] of pages.sort(([a], [b]) => a.localeCompare(b)))
  console.log([page, count, median, tail, worst.map(({ id }) => id).join(' ')].join('\t'));
await sc.stop();
