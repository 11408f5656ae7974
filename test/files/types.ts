// Compiled, never run. A line marked as an expected error must not compile.
import type { Context, CsvRow, RDD } from 'lambda-rdd';

declare const sc: Context;

const row = await sc.csv('a', { types: { price: 'number', day: 'date' } }).first();
export const typed: [number | null, Date | null, string] = [row.price, row.day, row.other];
// @ts-expect-error An empty cell is null.
export const price: number = row.price;
// @ts-expect-error Not a type of column.
sc.csv('a', { types: { price: 'float' } });

export const cells: string[] = await sc.csv('a', { header: false }).first();
export const name: string = (await sc.csv('a', 4).first()).name;
export const id: bigint = (await sc.parquet<{ id: bigint }>('a').first()).id;
// @ts-expect-error Only Parquet has Snappy.
sc.textFile('a').saveAsCsv('b', { compression: 'snappy' });

const orders = sc.csv('a', { types: { amount: 'number' } });
const spread = await orders
  .map((order) => ({ ...order, vat: 1 }))
  .flatMap((order) => [{ ...order, paid: true }])
  .mapAsync(async (order) => ({ ...order, amount: String(order.amount) }))
  .first();
export const kept: [string, number, boolean, string] = [spread.id, spread.vat, spread.paid, spread.amount];
// @ts-expect-error Nothing was spread.
orders.map(({ id }) => ({ id })).map((order) => order.other);
export const pairs: RDD<[string, number]> = orders.map((order) => [order.id, 1]).reduceByKey((a, b) => a + b);
export const counts: RDD<Record<string, number>> = orders.map((): Record<string, number> => ({}));
export const literal: CsvRow<Record<never, never>> = { id: 'a' };
export const values: string[] = Object.values(await sc.csv('a').first());
export const generic = <U>(f: (row: CsvRow<{ amount: 'number' }>) => U): RDD<U> => orders.map(f);
export const ofStrings = <U>(rows: RDD<Record<string, string>>, f: (row: Record<string, string>) => U): RDD<U> =>
  rows.map(f);

interface Order {
  id: string;
  amount: number | null;
  day?: Date;
}
export const own: Order = await sc.csv<Order>('a', { types: { amount: 'number', day: 'date' } }).first();
export const plain: { id: string } = await sc.csv<{ id: string }>('a').first();
export const counted: { id: string } = await sc.csv<{ id: string }>('a', 4).first();
// @ts-expect-error The amount would be a string.
sc.csv<Order>('a');
// @ts-expect-error The amount would be a Date.
sc.csv<Order>('a', { types: { amount: 'date', day: 'date' } });

export const withPaths: [
  [string, string],
  [string, string[]],
  [string, { id: string }],
  [string, number],
  number | null,
] = [
  await sc.textFile('a', { withPath: true, skipLines: 1 }).first(),
  await sc.csv('a', { withPath: true, header: false }).first(),
  await sc.csv<{ id: string }>('a', { withPath: true }).first(),
  await sc.json<number>('a', { withPath: true }).first(),
  (await sc.csv('a', { withPath: true, types: { n: 'number' } }).first())[1].n,
];
// @ts-expect-error Whole files come with their paths already.
sc.binaryFiles('a', { withPath: true });
