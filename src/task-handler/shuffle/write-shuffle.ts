import { UsageError } from '../../errors.js';
import { wordsOf } from '../../protocol/key-sieve.js';
import type { PartitionRule, Segments, ShuffleTarget, ShuffleWritten, TaskOutput } from '../../protocol/plan.js';
import { decodeRows } from '../../storage/codec/block.js';
import { frameTag } from '../../storage/codec/frame.js';
import { isS3Uri } from '../../storage/object-store.js';
import { hashPartition } from '../../values/key-hash.js';
import { rangePartition } from '../../values/key-order.js';
import { kindOf } from '../../values/value-kinds.js';
import { into, through } from '../pipeline/fragment.js';
import { projection } from '../pipeline/projection.js';
import { FrameBuckets, inLargerPieces } from '../spill/frame-buckets.js';
import { type BucketRule, PairPartitioner } from '../spill/pair-partitioner.js';
import type { TaskResult, TaskScope } from '../task-scope.js';
import { frameCompressor } from './compression.js';
import { KeyGatherer, sieving } from './join-keys.js';
import { readSegments } from './read-segments.js';

const WRITE_BYTES = 32 * 1024;

async function bucketRule(rule: PartitionRule, buckets: number, task: TaskScope): Promise<BucketRule> {
  if (rule.by === 'hash') return { id: 'hash', buckets, bucketOf: (key) => hashPartition(key, buckets) };
  if (rule.by === 'range') {
    const bounds = decodeRows(await task.asset(rule.bounds), task.code.classes);
    return { id: 'range', buckets, bucketOf: (key) => rangePartition(key, bounds, rule.ascending) };
  }
  const [getPartition] = task.code.values(rule.code) as [(key: unknown) => number];
  const bucketOf = (key: unknown): number => {
    const partition = getPartition(key);
    if (Number.isInteger(partition) && partition >= 0 && partition < buckets) return partition;
    const given = typeof partition === 'number' ? partition : kindOf(partition);
    throw new UsageError(
      `The partition function returned ${given}. It must return an integer from 0 to ${buckets - 1}.`,
    );
  };
  return { id: 'function', buckets, bucketOf };
}

export async function writeShuffle(output: TaskOutput & { to: 'shuffle' }, task: TaskScope): Promise<TaskResult> {
  const { target, rule, keyQuota, sieve } = output;
  const compress = isS3Uri(target.uri) ? frameCompressor() : undefined;
  const partitioner = new PairPartitioner(await bucketRule(rule, target.count, task), task.workspace, compress);
  const gatherer = keyQuota === undefined ? undefined : new KeyGatherer(keyQuota);
  const step = sieve === undefined ? gatherer?.fragment : sieving(wordsOf(await task.asset(sieve)));
  const root = task.plan[task.root];
  // A pair that the sieve drops need not be cut down first.
  const [input, sink] =
    root.kind === 'step' && root.step.op === 'project'
      ? [root.input, through(projection(root.step.need), into(partitioner))]
      : [task.root, into(partitioner)];
  await task.run(input, step ? through(step, sink) : sink);
  partitioner.flush();
  const written = await writeBuckets(partitioner.frames, target, task);
  return { value: { ...written, keyHashes: gatherer?.bytes() }, rows: partitioner.rows };
}

/** The middle level of a wide shuffle: many maps' frames for a few reducers, put in reducer order. */
export async function regroup(target: ShuffleTarget, segments: Segments, task: TaskScope): Promise<TaskResult> {
  const buckets = new FrameBuckets(task.workspace);
  for await (const frames of readSegments(segments, task)) {
    for (const frame of frames) buckets.add(frameTag(frame) - target.first, frame);
  }
  return { value: await writeBuckets(buckets, target, task), rows: 0 };
}

async function writeBuckets(buckets: FrameBuckets, target: ShuffleTarget, task: TaskScope): Promise<ShuffleWritten> {
  const ends: number[] = [];
  let position = 0;
  const { digest } = buckets;
  function* pieces(): Generator<Buffer> {
    for (let bucket = 0; bucket < target.count; bucket++) {
      for (const piece of buckets.pieces(bucket)) {
        position += piece.length;
        yield piece;
      }
      ends[Math.floor(bucket / target.stride)] = position;
    }
  }
  if (buckets.bytes <= target.inlineBytes) {
    const inline = Buffer.concat([...pieces()]);
    return { ends, digest, inline };
  }
  const writer = task.store.create(target.uri, { size: buckets.bytes });
  task.onFailure(() => writer.abort());
  for (const piece of inLargerPieces(pieces(), WRITE_BYTES)) await writer.write(piece);
  await writer.commit();
  return { ends, digest };
}
