import { scanSplit } from '../../formats/read-split.js';
import { nothingSkipped, type Skipped } from '../../protocol/files.js';
import type { PlanNode, TaskPlan } from '../../protocol/plan.js';
import { Batch } from '../../storage/codec/batch.js';
import { decodeBatch } from '../../storage/codec/batch-codec.js';
import { BATCH_ROWS } from '../../storage/codec/block.js';
import { framesOf } from '../../storage/codec/frame.js';
import { FLOAT, INT } from '../../storage/codec/shape.js';
import { bytesOf } from '../../values/value-kinds.js';
import type { BlockContent } from '../cache/block-cache.js';
import { ENOUGH } from '../pipeline/fragment.js';
import { Pipeline } from '../pipeline/pipeline.js';
import { RowTrail } from '../row-trail.js';
import { readBatches, readStoredBlock } from '../shuffle/read-segments.js';
import type { NodeOf, Opener, Operator, TaskScope } from '../task-scope.js';

export function* batchesOf(content: Iterable<Batch | Buffer>): Generator<Batch> {
  for (const part of content) yield part instanceof Batch ? part : decodeBatch(part);
}

function* rangeBatches({ start, step, from, to }: NodeOf<'range'>): Generator<Batch> {
  const fitsInts = [start + from * step, start + (to - 1) * step, step].every((value) => (value | 0) === value);
  for (let first = from; first < to; first += BATCH_ROWS) {
    const values = new (fitsInts ? Int32Array : Float64Array)(Math.min(BATCH_ROWS, to - first));
    for (let i = 0; i < values.length; i++) values[i] = start + (first + i) * step;
    yield new Batch(fitsInts ? INT : FLOAT, values.length, [values]);
  }
}

/** Of a source that can be read with no waiting. */
export async function batchesAtHand(
  node: NodeOf<'range' | 'rows' | 'cached'>,
  task: TaskScope,
): Promise<Iterable<Batch>> {
  if (node.kind === 'range') return rangeBatches(node);
  if (node.kind === 'rows') return batchesOf(framesOf(bytesOf(await task.asset(node.asset))));
  return batchesOf(task.cache.get(node.key) as BlockContent);
}

export const openAtHand: Opener<'range' | 'rows' | 'cached'> = async (node, task) => [
  { from: await batchesAtHand(node, task) },
];

const skippedByNode = new WeakMap<PlanNode, Skipped>();

/** What the scans of a plan that has run passed over, if any could. */
export function skippedIn(plan: TaskPlan): [number, Skipped][] | undefined {
  const found = plan.flatMap((node, ref): [number, Skipped][] => {
    const skipped = skippedByNode.get(node);
    return skipped ? [[ref, skipped]] : [];
  });
  return found.length > 0 ? found : undefined;
}

export const readFiles: Operator<'files'> = async (node, downstream, task) => {
  const trail = new RowTrail(node, task.culprits);
  let given = 0;
  const pipeline = new Pipeline(downstream, task.code.classes, (error, row) => trail.blame(error, given + row));
  const skipped = nothingSkipped();
  if (node.scan?.condition) skippedByNode.set(node, skipped);
  for await (const rows of scanSplit(node.split, task.formats, node.scan, skipped)) {
    await pipeline.feedAll([rows]);
    given += rows.length;
    task.records.add('files', rows.length);
  }
};

export const readShuffle: Operator<'shuffle'> = async ({ segments }, downstream, task) => {
  const pipeline = new Pipeline(downstream, task.code.classes);
  for await (const batches of readBatches(segments, task)) await pipeline.feedAll(batches);
};

export const readStored: Operator<'stored'> = async ({ block }, downstream, task) => {
  const pipeline = new Pipeline(downstream, task.code.classes);
  let enough = false;
  // Read to the end even when no more rows are wanted: only then is it known to be the right block.
  for await (const frames of readStoredBlock(block, task)) {
    try {
      if (!enough) await pipeline.feedAll(batchesOf(frames));
    } catch (error) {
      if (error !== ENOUGH) throw error;
      enough = true;
    }
  }
  if (enough) throw ENOUGH;
};
