import { createContext } from 'lambda-rdd';
import { expect, test } from 'vitest';
import { checkContextOptions } from '../../src/driver/api/context-options.js';

test.each([
  ['bakend', /Did you mean backend\?/],
  ['regoin', /Did you mean region\?/],
  ['maxAttempt', /Did you mean maxAttempts\?/],
  ['checkPointDir', /Did you mean checkpointDir\?/],
  ['timeout', /Did you mean taskTimeoutMs\?/],
  ['maxRetries', /The options are .*maxAttempts/],
])('the option %s leads to the right one', (name, message) => {
  expect(() => checkContextOptions({ [name]: 1 })).toThrow(message);
});

test('a promise in place of a value, and a comparator in place of a key function, are refused', async () => {
  await using sc = await createContext({ parallelism: 1 });
  expect(() => sc.parallelize(Promise.resolve([1]) as never)).toThrow(/not a promise\. Await it first/);
  const numbers = sc.range(0, 3);
  expect(() => numbers.sortBy(((a: number, b: number) => b - a) as never)).toThrow(/not a comparator/);
  await expect(numbers.top(1, ((a: number, b: number) => b - a) as never)).rejects.toThrow(/not a comparator/);
  const scaled = (n: number, factor?: number) => n * (factor ?? -1);
  expect(await numbers.top(1, scaled)).toEqual([0]);
});
