import type { Opener, Operator } from '../task-scope.js';
import { awaitRows, feedRows, type ProducerKind, partitionFor, produce, pullRows } from './pull.js';

export const sendProduced: Operator<ProducerKind> = async (node, downstream, task) => {
  await feedRows(await produce(node, task), downstream, task);
};

export const forEach: Operator<'foreach'> = async (node, _, task) => {
  const [fn] = task.code.values(node.code) as [(input: unknown) => unknown];
  if (node.wholePartition) {
    const result = await fn(await partitionFor(node.input, task));
    // A generator does nothing until it is read.
    if (/Generator\]$/.test(Object.prototype.toString.call(result))) for await (const _ of result as Iterable<unknown>);
    return;
  }
  const { rows: chunks, trail } = await awaitRows(node.input, task);
  for await (const rows of chunks) {
    for (const row of rows) {
      try {
        const result = fn(row) as PromiseLike<unknown> | undefined;
        if (typeof result?.then === 'function') await result;
      } catch (error) {
        trail?.blame(error);
        throw error;
      }
    }
  }
};

export const glom: Opener<'glom'> = async ({ input }, task) => [{ from: [[[...(await pullRows(input, task))]]] }];
