import { start } from 'node:repl';
import { PassThrough } from 'node:stream';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { newContext } from '../support/context.js';

test("Node's REPL, which the shell uses, completes an RDD's methods", async () => {
  const repl = start({ input: new PassThrough(), output: new PassThrough() });
  repl.context.rdd = (await newContext({ parallelism: 1 })).range(1);
  const [names] = await promisify(repl.complete.bind(repl))('rdd.');
  repl.close();
  expect(names).toEqual(expect.arrayContaining(['rdd.map', 'rdd.filter', 'rdd.reduceByKey', 'rdd.cache']));
});
