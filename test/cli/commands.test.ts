import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { expect, test } from 'vitest';
import { lambdaRdd, outputOf, projectFolder } from '../support/command.js';

test.concurrent('the shell ships its variables, functions and classes, and outlives an error', async () => {
  const input = `const a = 1
    let b = await sc.range(0, 10).count()
    var c = 100
    d = 1000
    function total(n) {
      return n + a + b + c + d;
    }
    class Box { get size() { return 10000; } }
    await sc.emptyRDD().first()
    await sc.parallelize([0]).map((n) => total(n) + new Box().size).persist(StorageLevel.DISK_ONLY).collect()`;
  const stdout = await outputOf(lambdaRdd(['shell'], { input }));
  expect(stdout).toMatch(/EmptyRddError.*\[ 11111 \]\n$/s);
  expect(stdout).not.toContain('dist/');
});

test.concurrent('checkpoints are listed, shown and deleted', async () => {
  using project = projectFolder();
  const run = (...args: string[]) => lambdaRdd(['checkpoints', ...args], { cwd: project.path });
  const input = "await sc.range(0, 1500, 1, 2).checkpoint({ name: 'numbers' }).count()";
  await outputOf(lambdaRdd(['shell', '--checkpoint-dir', 'saved'], { cwd: project.path, input }));
  expect(await outputOf(run('list', '--dir', 'saved'))).toMatch(/^NAME .*\nnumbers +2 +1,500 /);
  const shown = JSON.parse(await outputOf(run('show', 'saved/numbers', '--json')));
  expect(shown).toMatchObject({ name: 'numbers', rows: 1500, parts: [{ rows: 750 }, { rows: 750 }] });
  await outputOf(run('delete', 'numbers', '--dir', 'saved'));
  expect(JSON.parse(await outputOf(run('list', 'saved', '--json')))).toEqual([]);
  expect(await run('delete', 'saved/numbers')).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/no checkpoint/),
  });
});

test.concurrent('doctor passes a sound local set-up', async () => {
  expect(await outputOf(lambdaRdd(['doctor', '--backend', 'local']))).toMatch(/✓ node.*\n✓ job/);
});

test.concurrent('doctor gives the fix for a missing stack and a quota of nothing', async () => {
  const lambda = createServer((request, response) => {
    if (request.url?.includes('account-settings')) response.end('{"AccountLimit":{"ConcurrentExecutions":0}}');
    else response.writeHead(404, { 'x-amzn-errortype': 'ResourceNotFoundException' }).end('{"Message":"not found"}');
  });
  await once(lambda.listen(0, '127.0.0.1'), 'listening');
  const endpoint = `http://127.0.0.1:${(lambda.address() as AddressInfo).port}`;
  const env = { AWS_ACCESS_KEY_ID: 'test', AWS_SECRET_ACCESS_KEY: 'test' };
  const { code, stdout } = await lambdaRdd(
    ['doctor', '--json', '-b', 'aws', '--region', 'us-east-1', '--endpoint', endpoint],
    { env },
  );
  lambda.close();
  expect(code).toBe(1);
  expect(JSON.parse(stdout)).toMatchObject([
    { name: 'node', status: 'ok' },
    { name: 'credentials', status: 'ok' },
    { name: 'stack', status: 'failed', detail: expect.stringContaining('lambda-rdd deploy') },
    { name: 'versions', status: 'skipped' },
    { name: 'quota', status: 'failed', detail: expect.stringContaining('Service Quotas') },
    { name: 'job', status: 'skipped' },
  ]);
});
