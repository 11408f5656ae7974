// Cleans a CSV file of orders: tidies the addresses, keeps the first of each id, and lists what it had to drop.
//
//   npx lambda-rdd run examples/clean-orders.ts [orders.csv [output folder]]
//
// The file has the columns of Order, and any others are kept. With no file, orders are made up.
import { createContext } from 'lambda-rdd';

interface Order {
  id: string;
  email: string;
  amount: number | null;
}

const [path, output] = process.argv.slice(2);

function madeUpOrder(n: number): Order {
  const email = n % 500 === 7 ? 'none' : ` Buyer${n % 300}@Example.com`;
  return { id: `A${n % 4000}`, email, amount: n % 900 === 5 ? null : n % 70 };
}

function faultOf({ email, amount }: Order): string | undefined {
  if (amount === null) return 'no amount';
  return email.includes('@') ? undefined : 'no address';
}

const sc = await createContext();
const dropped = sc.collectionAccumulator<[id: string, fault: string]>();
const orders = (path ? sc.csv<Order>(path, { types: { amount: 'number' } }) : sc.range(0, 5000).map(madeUpOrder))
  .map((order) => ({ ...order, email: order.email.trim().toLowerCase() }))
  .filter((order) => {
    const fault = faultOf(order);
    if (fault) dropped.add([order.id, fault]);
    return !fault;
  })
  .distinctBy((order) => order.id);

if (output) await orders.saveAsCsv(output);
console.log(`Kept ${await orders.count()} orders, and dropped ${dropped.value.length}:`);
for (const [id, fault] of dropped.value.toSorted()) console.log(`${id}\t${fault}`);
await sc.stop();
