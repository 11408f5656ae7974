// Runs TPC-H queries on lambda-rdd, and prints a JSON line for each run. Arguments: DATA RUNS QUERY...
import { readdirSync } from 'node:fs';
import { createContext } from 'lambda-rdd';
import { QUERIES } from './queries.mjs';

const [data, runs, ...names] = process.argv.slice(2);
const sc = await createContext();
for (const query of names) {
  for (let run = 0; run < Number(runs); run++) {
    const start = performance.now();
    // Made afresh, so that no run reuses the shuffles or the plans of another.
    const tables = readdirSync(data).map((file) => [
      file.split('.')[0],
      sc.parquet(`${data}/${file}`, { int64: 'number' }),
    ]);
    const rows = await QUERIES[query](Object.fromEntries(tables));
    console.log(JSON.stringify({ query, seconds: (performance.now() - start) / 1000, rows }));
  }
}
await sc.stop();
