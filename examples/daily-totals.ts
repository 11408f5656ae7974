// A daily job over a growing folder. The first run makes up a month of logs. Each later run adds a day, and reads only that.
//
//   npx lambda-rdd run examples/daily-totals.ts daily
//   npx lambda-rdd run examples/daily-totals.ts daily
import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createContext } from 'lambda-rdd';

const [folder = 'daily'] = process.argv.slice(2);
const logs = join(folder, 'logs');

function writeDay(day: number): void {
  const date = new Date(Date.UTC(2026, 0, 1 + day)).toISOString().slice(0, 10);
  const hits = Array.from({ length: 2000 }, () => ({ page: `/page/${Math.floor(50 * Math.random() ** 3)}` }));
  writeFileSync(join(logs, `${date}.jsonl`), hits.map((hit) => `${JSON.stringify(hit)}\n`).join(''));
}

mkdirSync(logs, { recursive: true });
const known = readdirSync(logs).length;
const days = Math.max(30, known + 1);
for (let day = known; day < days; day++) writeDay(day);

await using sc = await createContext({ checkpointDir: join(folder, 'checkpoints') });
let work = '';
sc.on('checkpoint', ({ readFiles, reusedFiles }) => {
  work = `read ${readFiles} of the files and reused ${reusedFiles}`;
});

const hitsByPage = sc
  .jsonLines<{ page: string }>(logs)
  .map(({ page }) => [page, 1])
  .reduceByKey((a, b) => a + b)
  .checkpoint({ name: 'hits-by-page', incremental: true });

console.log(`${days} days, ${await hitsByPage.values().sum()} hits: ${work}`);
for (const [page, hits] of await hitsByPage.takeOrdered(5, ([, hits]) => -hits)) console.log(`${page}\t${hits}`);
