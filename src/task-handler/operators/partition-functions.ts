import type { NodeRef, PlanNode } from '../../protocol/plan.js';
import type { Batch } from '../../storage/codec/batch.js';
import { appendRows } from '../../storage/codec/row-source.js';
import { CHUNK_ROWS, iteratorSlices } from '../pipeline/chunk.js';
import { type Downstream, type Fragment, into } from '../pipeline/fragment.js';
import { Pipeline, pullThrough } from '../pipeline/pipeline.js';
import { requireIterable, stepFragment } from '../pipeline/steps.js';
import { RowSpool } from '../spill/row-spool.js';
import type { NodeOf, Operator, TaskScope } from '../task-scope.js';
import { batchesAtHand } from './sources.js';

type Rows = Iterable<unknown> | AsyncIterable<unknown>;

/** Each level of lazy iterables is a level of the call stack. */
const MAX_LAZY_DEPTH = 200;

/** The run of steps that ends at a step, and the node below them. */
export function peelSteps(last: NodeOf<'step'>, task: TaskScope): { base: NodeRef; steps: Fragment[] } {
  const steps: Fragment[] = [];
  let base = last.input;
  for (let node: PlanNode = last; node.kind === 'step'; node = task.plan[base]) {
    steps.push(stepFragment(node.step, task.code));
    base = node.input;
  }
  return { base, steps: steps.reverse() };
}

export async function spool(ref: NodeRef, task: TaskScope): Promise<RowSpool> {
  const rows = new RowSpool(task.workspace);
  await task.run(ref, into(rows));
  return rows;
}

/** A node's rows as a plain iterable. Input that must be waited for is spooled first; the steps after it stay lazy. */
export async function openRows(ref: NodeRef, task: TaskScope, depth = 0): Promise<Iterable<unknown>> {
  const last = task.plan[ref];
  const { base, steps } = last.kind === 'step' ? peelSteps(last, task) : { base: ref, steps: [] };
  const node = task.plan[base];
  const batches = await batchesAtHand(node, task);
  if (batches) return pullThrough(rowArrays(batches, task), steps);
  if (node.kind !== 'mapPartitions' || depth === MAX_LAZY_DEPTH) return pullThrough(await spool(base, task), steps);
  const { rows } = await callOnPartition(node, task, depth + 1);
  if (Symbol.iterator in Object(rows)) return pullThrough([rows as Iterable<unknown>], steps);
  const spooled = new RowSpool(task.workspace);
  await feedRows(rows, into(spooled), task);
  return pullThrough(spooled, steps);
}

/** Destructuring or a `break` would close a generator, and so drop the rows after a header. An array's iterator goes on. */
function keptOpen(rows: Iterable<unknown>, task: TaskScope): Iterable<unknown> {
  const generator = rows as Generator<unknown>;
  task.onEnd(generator.return.bind(generator, undefined));
  return Object.assign(generator, { return: undefined });
}

function* rowArrays(batches: Iterable<Batch>, task: TaskScope): Generator<unknown[]> {
  for (const batch of batches) yield appendRows(batch, task.code.classes, []);
}

async function callOnPartition(node: NodeOf<'mapPartitions'>, task: TaskScope, depth: number): Promise<{ rows: Rows }> {
  const [fn] = task.code.values(node.code) as [(...args: unknown[]) => Rows | Promise<Rows>];
  const args: unknown[] = node.index === undefined ? [] : [node.index];
  for (const input of node.inputs) args.push(keptOpen(await openRows(input, task, depth), task));
  const rows = await fn(...args);
  if (!(Symbol.asyncIterator in Object(rows))) requireIterable('mapPartitions', rows);
  return { rows };
}

async function feedRows(rows: Rows, downstream: Downstream, task: TaskScope): Promise<void> {
  const pipeline = new Pipeline(downstream, task.code.classes);
  if (Symbol.iterator in Object(rows)) return pipeline.feedAll(iteratorSlices(rows as Iterable<unknown>));
  let count = 0;
  for await (const row of rows) {
    pipeline.feed([row]);
    if (++count % CHUNK_ROWS === 0) await pipeline.drain();
  }
}

export const mapPartitions: Operator<'mapPartitions'> = async (node, downstream, task) => {
  await feedRows((await callOnPartition(node, task, 0)).rows, downstream, task);
};

export const mapAsync: Operator<'mapAsync'> = async (node, downstream, task) => {
  const [fn] = task.code.values(node.code) as [(row: unknown) => unknown];
  await feedRows(mapInOrder(await openRows(node.input, task), fn, node.concurrency), downstream, task);
};

/** Finished results may wait behind a slow call, up to this many for each call in flight. */
const WAITING_RESULTS = 16;

async function* mapInOrder(
  rows: Iterable<unknown>,
  fn: (row: unknown) => unknown,
  concurrency: number,
): AsyncGenerator {
  const calls: { settled: boolean; result: Promise<unknown> }[] = [];
  let running = 0;
  let failed = false;
  let wake = (): void => {};
  try {
    for (const row of rows) {
      const call = { settled: false, result: (async () => fn(row))() };
      const settle = (ok: boolean): void => {
        call.settled = true;
        failed ||= !ok;
        running--;
        wake();
      };
      call.result.then(
        () => settle(true),
        () => settle(false),
      );
      calls.push(call);
      running++;
      while (failed || running >= concurrency || calls.length >= concurrency * WAITING_RESULTS || calls[0]?.settled) {
        if (calls[0].settled) yield calls.shift()?.result;
        else
          await new Promise<void>((resolve) => {
            wake = resolve;
          });
      }
    }
    for (const { result } of calls) yield result;
  } finally {
    // A container is frozen once it has replied, so nothing may still be running then.
    await Promise.allSettled(calls.map(({ result }) => result));
  }
}

export const forEach: Operator<'foreach'> = async (node, _, task) => {
  const [fn] = task.code.values(node.code) as [(input: unknown) => unknown];
  const rows = await openRows(node.input, task);
  if (node.wholePartition) {
    const result = await fn(keptOpen(rows, task));
    // A generator does nothing until it is read.
    if (/Generator\]$/.test(Object.prototype.toString.call(result))) for await (const _ of result as Rows);
    return;
  }
  for (const row of rows) {
    const result = fn(row) as PromiseLike<unknown> | undefined;
    if (typeof result?.then === 'function') await result;
  }
};

export const glom: Operator<'glom'> = async (node, downstream, task) => {
  await new Pipeline(downstream, task.code.classes).feedAll([[[...(await openRows(node.input, task))]]]);
};
