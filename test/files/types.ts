// Compiled, never run. A line marked as an expected error must not compile.
import type { Context } from 'lambda-rdd';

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
