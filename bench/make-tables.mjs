// Writes one table of sales as CSV, JSON Lines and Parquet, the same rows every time: node make-tables.mjs DIR [SCALE]
import { renameSync, rmSync } from 'node:fs';
import { createContext } from 'lambda-rdd';

const [dir, scale = 1] = process.argv.slice(2);

/** A whole number below `n` that depends only on the row and the column. */
function pick(id, column, n) {
  let bits = Math.imul(id + 1, 0x9e3779b1) ^ Math.imul(column, 0x85ebca6b);
  bits = Math.imul(bits ^ (bits >>> 15), 0x2c1b3c6d);
  bits = Math.imul(bits ^ (bits >>> 12), 0x297a2d39);
  return ((bits ^ (bits >>> 15)) >>> 0) % n;
}

const STATUSES = ['delivered', 'delivered', 'shipped', 'pending', 'returned'];
const NOTES = ['none', 'gift wrap', 'second order', 'call first', 'leave at the door, ring twice'];
const sale = (id) => ({
  id,
  day: `2024-${String(1 + pick(id, 1, 12)).padStart(2, '0')}-${String(1 + pick(id, 2, 28)).padStart(2, '0')}`,
  region: `region${pick(id, 3, 50)}`,
  product: `sku-${pick(id, 4, 20_000)}`,
  status: STATUSES[pick(id, 5, STATUSES.length)],
  quantity: 1 + pick(id, 6, 20),
  price: (100 + pick(id, 7, 50_000)) / 100,
  note: NOTES[pick(id, 8, NOTES.length)],
});

const sc = await createContext({ backend: 'local', memoryMb: 2048 });
const sales = (rows, partitions) => sc.range(0, Math.round(rows * scale), 1, partitions).map(sale);
// One large file each, so that both engines must split it.
await sales(4_000_000, 1).saveAsCsv(`${dir}/csv`, { overwrite: true });
await sales(2_000_000, 1).saveAsJsonLines(`${dir}/jsonl`, { overwrite: true });
for (const format of ['csv', 'jsonl']) {
  renameSync(`${dir}/${format}/part-00000.${format}`, `${dir}/sales.${format}`);
  rmSync(`${dir}/${format}`, { recursive: true });
}
const types = { id: 'int32', quantity: 'int32' };
await sales(10_000_000, 8).saveAsParquet(`${dir}/sales.parquet`, { types, overwrite: true });
await sc.stop();
