// What an incremental checkpoint costs and saves: `node bench/incremental.mjs [LINES_A_FILE] [ROUNDS]`.
// A word count over 100 files, and then over one more. Each time is a whole run in a new context, containers included,
// and the median of its rounds.
import assert from 'node:assert/strict';
import { mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createContext } from 'lambda-rdd';
import { below, many, skewed, writeLines } from './random-lines.mjs';

const [lines = 80_000, rounds = 3] = process.argv.slice(2).map(Number);
const dir = mkdtempSync(join(tmpdir(), 'lambda-rdd-bench-'));
process.on('exit', () => rmSync(dir, { recursive: true, force: true }));
const input = join(dir, 'days');
const [newDay, heldBack] = [join(input, '200.txt'), join(dir, '200.txt')];

mkdirSync(input);
const vocabulary = many(5000, () => String.fromCharCode(...many(3 + below(6), () => 97 + below(26))));
const sentences = many(50_000, () => many(12, () => vocabulary[skewed(vocabulary.length)]).join(' '));
for (let day = 100; day <= 200; day++) writeLines(join(input, `${day}.txt`), lines, () => sentences[below(50_000)]);

async function secondsOf(checkpointDir, incremental, days) {
  const start = performance.now();
  const sc = await createContext({ checkpointDir: join(dir, checkpointDir), progress: false });
  sc.on('warning', () => {});
  const words = await sc
    .textFile(input)
    .flatMap((line) => line.split(' '))
    .map((word) => [word, 1])
    .reduceByKey((a, b) => a + b)
    .checkpoint({ name: 'words', incremental })
    .values()
    .sum();
  await sc.stop();
  assert.equal(words, days * lines * 12);
  return (performance.now() - start) / 1000;
}

const times = { plain: [], first: [], rerun: [] };
for (let round = 0; round < rounds; round++) {
  renameSync(newDay, heldBack);
  times.plain.push(await secondsOf(`plain-${round}`, false, 100));
  times.first.push(await secondsOf(`incremental-${round}`, true, 100));
  renameSync(heldBack, newDay);
  times.rerun.push(await secondsOf(`incremental-${round}`, true, 101));
}
const [plain, first, rerun] = Object.values(times).map((each) => each.sort((a, b) => a - b)[rounds >> 1]);
const row = (seconds, base) => ({ seconds: Number(seconds.toFixed(2)), ratio: Number((seconds / base).toFixed(3)) });
console.table({
  'plain checkpoint, 100 files': row(plain, plain),
  'incremental, 100 files, against plain': row(first, plain),
  'one more file, against the first run': row(rerun, first),
});
