import { DeleteFunctionConcurrencyCommand, PutFunctionConcurrencyCommand } from '@aws-sdk/client-lambda';
import { createContext, taskContext } from 'lambda-rdd';
import { describe, expect, it, onTestFinished } from 'vitest';
import { newContext } from '../support/context.js';
import { adminLambda, adminStore, keysIn } from './admin.js';
import { stack } from './calls.js';

describe('on Lambda', () => {
  it('a job of 200 tasks fails no attempt with concurrency capped at 2', async () => {
    const FunctionName = 'LambdaRdd_tasks';
    await adminLambda().send(new PutFunctionConcurrencyCommand({ FunctionName, ReservedConcurrentExecutions: 2 }));
    onTestFinished(async () => void (await adminLambda().send(new DeleteFunctionConcurrencyCommand({ FunctionName }))));
    const sc = await newContext({ parallelism: 32, maxAttempts: 1, speculation: false });
    const statuses: Record<string, number> = {};
    sc.on('taskEnd', ({ status }) => {
      statuses[status] = (statuses[status] ?? 0) + 1;
    });
    expect(await sc.range(0, 200, 1, 200).sum()).toBe(19_900);
    expect(statuses).toEqual({ done: 200, throttled: expect.any(Number) });
    expect(sc.metrics().retries).toBe(0);
  });

  it('an endless loop ends at taskTimeoutMs, and the next task runs', async () => {
    const sc = await newContext({ taskTimeoutMs: 1500, maxAttempts: 1 });
    const endless = sc.parallelize([1], 1).map(() => {
      for (;;);
    });
    await expect(endless.count()).rejects.toThrow(/timed out after 1500 ms.*`taskTimeoutMs`/s);
    expect(await sc.parallelize([1, 2], 1).sum()).toBe(3);
  });

  it('a container outlives the timeout of a task that has ended', async () => {
    const sc = await newContext({ taskTimeoutMs: 1500 });
    const cached = sc.parallelize([1], 1).cache();
    await cached.count();
    await new Promise((resolve) => setTimeout(resolve, 2000));
    await cached.count();
    expect(sc.metrics().cache).toMatchObject({ hits: 1, misses: 1 });
  });

  it('a SIGKILL in every stage costs retries, not answers', async () => {
    const sc = await newContext({ speculation: false });
    const dieOnce = <Row>(row: Row) => {
      const { partition, attempt } = taskContext();
      if (partition === 1 && attempt === 0) process.kill(process.pid, 'SIGKILL');
      return row;
    };
    const sums = sc
      .range(0, 1000, 1, 3)
      .map((n) => dieOnce([n % 4, n]))
      .reduceByKey((a, b) => a + b, 1)
      .repartition(2)
      .mapPartitions((rows) => dieOnce(rows));
    expect((await sums.collect()).sort()).toEqual([0, 1, 2, 3].map((key) => [key, 124_500 + 250 * key]));
    expect(sc.metrics().retries).toBe(2);
  });

  it('what the lifecycle rule takes from a living context is made again', async () => {
    const sc = await newContext();
    const table = Array.from({ length: 300_000 }, (_, n) => n % 50_000);
    const sums = sc
      .range(0, table.length, 1, 2)
      .map((n) => [table[n], 1])
      .reduceByKey((a, b) => a + b, 2)
      .values();
    expect(await sums.sum()).toBe(300_000);
    expect(await keysIn(stack.ephemeralBucket)).not.toEqual([]);
    await adminStore().deleteFolder(`s3://${stack.ephemeralBucket}`);
    expect(await sums.sum()).toBe(300_000);
  });

  it('a stack that is not there is named, with the command that makes it', async () => {
    await expect(createContext({ stack: 'Absent' })).rejects.toThrow(/no stack Absent.*localstack up --stack Absent/);
  });
});
