import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { execute, lambdaRdd, outputOf, ROOT } from '../support/command.js';
import { tempDir } from '../support/context.js';

test("the main job's counts are those of a plain script", async () => {
  const files = ['README.md', 'docs/api.md'].map((name) => join(ROOT, name));
  const words = files.flatMap((file) =>
    readFileSync(file, 'utf8')
      .toLowerCase()
      .match(/\p{L}+/gu),
  );
  const counts = new Map();
  for (const word of words) counts.set(word, (counts.get(word) ?? 0) + 1);
  const top = [...counts].sort(([a, m], [b, n]) => n - m || (a < b ? -1 : 1)).slice(0, 10);

  const output = await outputOf(execute(process.execPath, ['examples/word-count.mjs', ...files]));
  expect([...output.matchAll(/^ +(\d+) {2}(\S+)$/gm)].map(([, count, word]) => [word, Number(count)])).toEqual(top);
  expect(output).toMatch(
    new RegExp(
      `^${words.length} words.*CachedPartitions.*${counts.size} distinct.*ReliableCheckpointRDD.*Cache: [1-9]`,
      's',
    ),
  );
});

test('the demonstration prints 8 marks plain, and 4 with a cache or a checkpoint', async () => {
  const output = await outputOf(lambdaRdd(['run', 'examples/cache-vs-checkpoint.ts']));
  expect(output.match(/^\w+: @+$/gm)).toEqual(['plain: @@@@@@@@', 'cache: @@@@', 'checkpoint: @@@@']);
});

test('a killed script resumes when it is started again', async () => {
  const run = (...args) => lambdaRdd(['run', 'examples/crash-and-resume.ts', ...args]);
  const folder = tempDir();
  const killed = await run(folder, 'crash');
  expect([killed.code === 0, killed.stdout.match(/searching/g).length]).toEqual([false, 4]);
  const resumed = await run(folder);
  expect(resumed.stdout).toBe('78498 primes\nthe largest is 999983\n');
  expect(resumed.stderr).toMatch(/Resumed checkpoint 'primes'/);
});
