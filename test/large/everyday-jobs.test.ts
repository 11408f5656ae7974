import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { lambdaRdd, outputOf, projectFolder } from '../support/command.js';
import { tempDir } from '../support/context.js';
import { checkEnrichment } from '../support/enrichment.js';

const example = (name: string, ...args: string[]) => outputOf(lambdaRdd(['run', `examples/${name}.ts`, ...args]));

test('log analytics', async () => {
  const path = join(tempDir(), 'requests.jsonl');
  const request = (id: number) => ({ id, page: id < 1000 ? '/a' : '/b', visitor: `v${id % 40}`, ms: id + 1 });
  writeFileSync(path, Array.from({ length: 1010 }, (_, id) => JSON.stringify(request(id))).join('\n'));
  expect((await example('log-analytics', path)).split('\n').slice(1)).toEqual([
    '/a\t40\t500\t990\t999 998 997',
    '/b\t10\t1005\t1010\t1009 1008 1007',
    '',
  ]);
});

test('a CSV clean-up', async () => {
  const [path, output] = [join(tempDir(), 'orders.csv'), join(tempDir(), 'clean')];
  writeFileSync(path, 'id,email,amount,note\n1, A@X.org,5,first\n2,none,1,x\n1,b@x.org,6,again\n3,c@x.org,,y\n');
  expect(await example('clean-orders', path, output)).toBe(
    'Kept 1 orders, and dropped 2:\n2\tno address\n3\tno amount\n',
  );
  const parts = readdirSync(output).filter((name) => name.startsWith('part-'));
  const rows = parts.flatMap((name) => readFileSync(join(output, name), 'utf8').split(/\r?\n/).slice(1, -1));
  expect(rows).toEqual(['1,a@x.org,5,first']);
});

test('the enrichment makes each call once, within its rate', () => checkEnrichment('local'));

test.each([
  ['log-analytics', '/search\t'],
  ['clean-orders', 'Kept 3989 orders, and dropped 16'],
  ['enrich-orders', 'NO\t'],
])('%s runs with no arguments', async (name, wanted) => {
  expect(await example(name)).toContain(wanted);
});

test('a run shows records while a partition is under way, and ends with its advice', async () => {
  using project = projectFolder({
    'job.mjs': `import { createContext } from 'lambda-rdd';
      Object.assign(process.stderr, { isTTY: true, columns: 120, rows: 40 });
      const sc = await createContext({ parallelism: 1 });
      const slow = sc.range(0, 20, 1, 1).mapAsync(async (n) => n, { ratePerSecond: 20 });
      await slow.count();
      await slow.count();`,
  });
  const { stderr } = await lambdaRdd(['run', 'job.mjs'], { cwd: project.path, env: { TERM: 'xterm' } });
  expect(stderr).toMatch(/0\/1 .* 1\d records/);
  expect(stderr.match(/lambda-rdd: RDD \d+ \(mapAsync at .*job\.mjs:4\) was computed twice/g)).toHaveLength(1);
});
