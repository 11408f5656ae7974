import type { KeepNode, NodeRef, PlanNode } from '../../protocol/plan.js';
import { CHUNK_ROWS, type Chunk, iteratorSlices, rowsOf } from '../pipeline/chunk.js';
import { type Downstream, into } from '../pipeline/fragment.js';
import { Pipeline, puller } from '../pipeline/pipeline.js';
import { requireIterable } from '../pipeline/steps.js';
import { isStoreSource, readBlocking } from '../reader-thread/read-blocking.js';
import { RowTrail, type Traced } from '../row-trail.js';
import { RowSpool } from '../spill/row-spool.js';
import type { Input, Leg, NodeOf, TaskScope } from '../task-scope.js';
import { Caller } from './caller.js';
import { inArrays } from './in-arrays.js';
import { peelSteps, spool, wouldCrowd } from './inputs.js';
import { keepWhole, keptCopyOf } from './keep.js';
import { mapInOrder } from './map-in-order.js';
import { batchesAtHand } from './sources.js';

// Most rows are pushed. These functions are for code that asks for each row itself, and cannot wait for it.

type Rows = Iterable<unknown> | AsyncIterable<unknown>;
type RowChunks = Iterable<Iterable<unknown>>;
const PRODUCERS = ['mapPartitions', 'mapAsync', 'chunk', 'pipe'] as const;
export type ProducerKind = (typeof PRODUCERS)[number];
type Producer = NodeOf<ProducerKind>;

/** Each level of lazy iterables is a level of the call stack. */
const MAX_LAZY_DEPTH = 200;

const isProducer = (node: PlanNode): node is Producer => PRODUCERS.includes(node.kind as ProducerKind);
const isSync = (rows: Rows): rows is Iterable<unknown> => Symbol.iterator in Object(rows);

/** The steps above a node, as a function of its chunks. `inherited` is the trail of a node that is no file. */
function pullerOver(
  { from, steps }: ReturnType<typeof peelSteps>,
  task: TaskScope,
  inherited?: RowTrail,
): { pull: (chunks: RowChunks) => Iterable<unknown>; trail?: RowTrail } {
  const node = task.plan[from];
  const own = node.kind === 'files' ? new RowTrail(node, task.culprits) : undefined;
  const [pull, trail] = [puller(own ? [own.counter(), ...steps] : steps), own ?? inherited];
  return { trail, pull: trail && steps.length > 0 ? (chunks) => trail.blaming(pull(chunks)) : pull };
}

/** A node's rows as a plain iterable. */
export async function pullRows(ref: NodeRef, task: TaskScope, depth = 0): Promise<Iterable<unknown>> {
  const peeled = peelSteps(ref, task);
  return pullerOver(peeled, task).pull(await pullChunks(peeled.from, task, depth));
}

/** For code that can wait: an async function's rows then come as they are made, and not through a spool. */
export async function awaitRows(
  ref: NodeRef,
  task: TaskScope,
  depth = 0,
): Promise<Traced<RowChunks | AsyncIterable<Iterable<unknown>>>> {
  const peeled = peelSteps(ref, task);
  const node = task.plan[peeled.from];
  const produced = isProducer(node) && depth < MAX_LAZY_DEPTH ? await produce(node, task, depth + 1) : undefined;
  const { pull, trail } = pullerOver(peeled, task, produced?.trail);
  if (!produced) return { rows: [pull(await pullChunks(peeled.from, task, depth))], trail };
  const { rows } = produced;
  if (isSync(rows)) return { rows: [pull([rows])], trail };
  async function* eachRow() {
    for await (const row of rows) yield pull([[row]]);
  }
  return { rows: eachRow(), trail };
}

/** A partition as the user's function gets it. */
export async function partitionFor(ref: NodeRef, task: TaskScope, depth = 0): Promise<Iterable<unknown>> {
  const peeled = peelSteps(ref, task);
  const chunks = await pullChunks(peeled.from, task, depth);
  let [passes, isUsedUp] = [0, false];
  function* watched(): RowChunks {
    yield* chunks;
    isUsedUp = true;
  }
  const rows = pullerOver(peeled, task).pull(watched()) as Generator<unknown>;
  task.onEnd(rows.return.bind(rows, undefined));
  return Object.assign(rows, {
    // Destructuring or a `break` would close a generator, and so drop the rows after a header. An array's iterator goes on.
    return: undefined,
    [Symbol.iterator]() {
      // Code that takes a few rows at a time also comes back after the last, but has come back before.
      if (++passes === 2 && isUsedUp) task.formats.warn(SECOND_PASS);
      return rows;
    },
  });
}

const SECOND_PASS = {
  key: 'second pass over a partition',
  text:
    "A function went over a partition's rows again after the last, and got none: they can be read only once. " +
    'To go over them twice, copy them first: const all = [...rows].',
};

export async function produce(node: Producer, task: TaskScope, depth = 0): Promise<Traced<Rows>> {
  if (node.kind === 'chunk') return { rows: inArrays((await awaitRows(node.input, task, depth)).rows, node.size) };
  if (node.kind === 'pipe') {
    const { linesOfCommand } = await import('./pipe.js');
    return { rows: linesOfCommand((await awaitRows(node.input, task, depth)).rows, node) };
  }
  const [fn] = task.code.values(node.code) as [(...args: unknown[]) => Rows | Promise<Rows>];
  if (node.kind === 'mapAsync') {
    task.records.add('calls', 0);
    return mapInOrder(await awaitRows(node.input, task, depth), new Caller(fn, node), node.concurrency, task);
  }
  const args: unknown[] = node.index === undefined ? [] : [node.index];
  for (const input of node.inputs) args.push(await partitionFor(input, task, depth));
  const rows = await fn(...args);
  if (!(Symbol.asyncIterator in Object(rows))) requireIterable('mapPartitions', rows);
  return { rows };
}

export async function feedRows({ rows, trail }: Traced<Rows>, downstream: Downstream, task: TaskScope): Promise<void> {
  const pipeline = new Pipeline(downstream, task.code.classes, trail && ((error) => trail.blame(error)));
  if (isSync(rows)) return pipeline.feedAll(iteratorSlices(rows));
  let count = 0;
  for await (const row of rows) {
    pipeline.feed([row]);
    if (++count % CHUNK_ROWS === 0) await pipeline.drain();
  }
}

/** Does all the waiting now. What cannot be read without waiting is spooled. */
async function pullChunks(input: Input, task: TaskScope, depth: number): Promise<RowChunks> {
  if (typeof input !== 'number') return rowChunks(input, task);
  const node = task.plan[input];
  if (depth < MAX_LAZY_DEPTH && !wouldCrowd(input, task)) {
    if (isStoreSource(node)) return rowChunks(await readBlocking(node, task), task);
    if (node.kind === 'keep') return rowChunks(await chunksOfKept(node, task), task);
    if (isProducer(node)) return pullProduced((await produce(node, task, depth + 1)).rows, task);
    const legs = await task.open(input);
    if (legs && 'next' in legs) return alongLegs(legs, (from) => rowChunks(from, task));
    if (legs) {
      const opened = new Map<Leg, RowChunks>();
      for (const leg of legs) opened.set(leg, await pullChunks(leg.from, task, depth + 1));
      return alongLegs(legs, (_, leg) => opened.get(leg) as RowChunks);
    }
  }
  return rowChunks((await spool(input, task)).empty(), task);
}

function* alongLegs<From extends Input>(
  legs: Iterable<Leg<From>>,
  chunksOf: (from: From, leg: Leg) => RowChunks,
): RowChunks {
  for (const leg of legs) {
    if (leg.steps?.length) yield puller(leg.steps)(chunksOf(leg.from, leg));
    else yield* chunksOf(leg.from, leg);
  }
}

/** These errors pass through the user's function, which must not turn a part of the input into an answer. */
function* rowChunks(chunks: Iterable<Chunk>, task: TaskScope): RowChunks {
  try {
    for (const chunk of chunks) yield rowsOf(chunk, task.code.classes);
  } catch (error) {
    task.doom(error);
    throw error;
  }
}

const REUSED_INSTANCE = {
  key: 'reused instance',
  text:
    'An async function gave one instance as several rows, and it cannot be copied. The next function reads them after ' +
    'the last was made, so it sees only the last state. Make a new object for each row.',
};

async function pullProduced(rows: Rows, task: TaskScope): Promise<RowChunks> {
  if (isSync(rows)) return [rows];
  const spooled = new RowSpool(task.workspace);
  await feedRows({ rows }, into(spooled), task);
  if (spooled.repeatsAnInstance) task.formats.warn(REUSED_INSTANCE);
  return rowChunks(spooled.seal().empty(), task);
}

/** A partition is kept whole first, and then read from where it is kept. */
async function chunksOfKept(node: KeepNode, task: TaskScope): Promise<Iterable<Chunk>> {
  if (!keptCopyOf(node, task)) {
    const overflow = new RowSpool(task.workspace);
    const batches = await keepWhole(node, node.object ? undefined : into(overflow), task);
    if (!node.object) return concat(overflow.seal().empty(), batches);
  }
  const copy = keptCopyOf(node, task) as NodeOf<'cached' | 'stored'>;
  return copy.kind === 'cached' ? batchesAtHand(copy, task) : readBlocking(copy, task);
}

function* concat(...all: Iterable<Chunk>[]): Generator<Chunk> {
  for (const chunks of all) yield* chunks;
}
