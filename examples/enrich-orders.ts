// Adds each customer's country to their orders, from a service that takes ten ids a call and 20 calls a second.
//
//   npx lambda-rdd run examples/enrich-orders.ts [the service's URL]
//
// The service answers GET /1,2,3 with [[1, "NO"], …]. With no URL, one is started here, which only local tasks can reach.
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { createContext } from 'lambda-rdd';

const COUNTRIES = ['DE', 'JP', 'NO'];

/** Like a real one, it refuses a call now and then. */
async function startService(): Promise<string> {
  let calls = 0;
  const server = createServer((request, response) => {
    const ids = (request.url ?? '').slice(1).split(',').map(Number);
    response.statusCode = ++calls % 25 === 0 ? 429 : 200;
    response.end(JSON.stringify(ids.map((id) => [id, COUNTRIES[id % 3]])));
  });
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

const service = process.argv[2] ?? (await startService());

async function countriesOf(customers: number[]): Promise<[customer: number, country: string][]> {
  const response = await fetch(`${service}/${customers.join(',')}`);
  if (!response.ok) throw new Error(`The service answered ${response.status}.`);
  return (await response.json()) as [number, string][];
}

const sc = await createContext();
const orders = sc.range(0, 10_000).map((n) => ({ customer: n % 800, amount: n % 7 }));
const countries = orders
  .map((order) => order.customer)
  .distinct(4)
  .chunk(10)
  .mapAsync(countriesOf, { ratePerSecond: 20, retries: 3 })
  .flatMap((answers) => answers.values());

const totals = await orders
  .keyBy((order) => order.customer)
  .join(countries)
  .map(([, [order, country]]) => [country, order.amount])
  .reduceByKey((a, b) => a + b)
  .collect();
for (const [country, total] of totals.sort()) console.log(`${country}\t${total}`);
await sc.stop();
