import { Batch } from '../../storage/codec/batch.js';
import { encodeBatch } from '../../storage/codec/batch-codec.js';
import { RowBuffer } from '../../storage/codec/row-buffer.js';
import { hashKey, scramble, tableHash } from '../../values/key-hash.js';
import { isTimeToDetach } from '../pipeline/batch-sink.js';
import type { Fragment, Sink } from '../pipeline/fragment.js';
import { doubled, orderByBucket } from '../tables/bucket-order.js';
import { FrameBuckets } from './frame-buckets.js';
import type { Workspace } from './workspace.js';

export interface BucketRule {
  /** Equal for rules whose function has the same text. */
  readonly id: string;
  readonly buckets: number;
  bucketOf(key: unknown): number;
}

export const SPILL_BUCKETS = 64;

/** By this level, what is still too large is one key, which no split can help. */
export const MAX_SPILL_LEVEL = 4;

/**
 * Splits a partition that outgrew memory. Each level splits differently from the shuffle and from the others. The
 * buckets give the order of a spilled table's rows, so the first two levels must keep their hash.
 */
export function spillRule(level: number): BucketRule {
  const hash = level <= 2 ? hashKey : tableHash;
  const bucketOf = (key: unknown): number => scramble(hash(key) + level * 0x632be5ab) & (SPILL_BUCKETS - 1);
  return { id: 'spill', buckets: SPILL_BUCKETS, bucketOf };
}

/** Sorts pairs into buckets of frames, each tagged with its bucket. Serves shuffles and spills alike. */
export class PairPartitioner implements Sink {
  readonly frames: FrameBuckets;
  readonly keys: RowBuffer;
  readonly values: RowBuffer;
  /** Buffered pairs are flushed at this size: small enough to die young, large enough for frames worth their headers. */
  readonly flushBytes: number;
  targets = new Int32Array(16);
  rows = 0;
  #chunks = 0;
  readonly #compress: (frame: Buffer) => Buffer;

  constructor(
    readonly rule: BucketRule,
    workspace: Workspace,
    compress = (frame: Buffer) => frame,
  ) {
    this.#compress = compress;
    this.frames = new FrameBuckets(workspace);
    this.keys = new RowBuffer(workspace.classes);
    this.values = new RowBuffer(workspace.classes);
    this.flushBytes = Math.min(Math.max(1024 * 1024, rule.buckets * 32 * 1024), workspace.bufferBytes);
  }

  add(key: unknown, value: unknown): void {
    if (this.keys.length === this.targets.length) this.grow();
    this.targets[this.keys.length] = this.rule.bucketOf(key);
    this.keys.append(key);
    this.values.append(value);
    if (this.keys.bytes + this.values.bytes >= this.flushBytes) this.flush();
  }

  /** `add`, written into the loop so that each call in it has one target. */
  fragment(): Fragment {
    return {
      id: `partition ${this.rule.id} ${this.keys.variant} ${this.values.variant}`,
      constants: { partitioner: this, bucketOf: this.rule.bucketOf, keys: this.keys, values: this.values },
      write(loop, { partitioner: self, bucketOf, keys, values }) {
        const [key, value] = loop.pair();
        loop.line(`if (${keys}.length === ${self}.targets.length) ${self}.grow();`);
        loop.line(`${self}.targets[${keys}.length] = ${bucketOf}(${key});`);
        loop.line(`${keys}.append(${key});`, `${values}.append(${value});`);
        loop.line(`if (${keys}.bytes + ${values}.bytes >= ${self}.flushBytes) ${self}.flush();`);
      },
    };
  }

  drain(): undefined {
    if (!isTimeToDetach(++this.#chunks, this.keys.length)) return;
    this.#chunks = 0;
    this.keys.detachStrings();
    this.values.detachStrings();
  }

  grow(): void {
    this.targets = doubled(this.targets);
  }

  flush(): void {
    const { starts, order } = orderByBucket(this.targets, this.keys.length, this.rule.buckets);
    for (let bucket = 0; bucket < this.rule.buckets; bucket++) {
      if (starts[bucket] === starts[bucket + 1]) continue;
      const rows = order.subarray(starts[bucket], starts[bucket + 1]);
      const frame = encodeBatch(Batch.ofPairs(this.keys.seal(rows), this.values.seal(rows)), bucket);
      this.frames.add(bucket, this.#compress(frame));
    }
    this.rows += this.keys.length;
    this.#chunks = 0;
    this.keys.clear();
    this.values.clear();
  }

  /** Flushes, and moves everything to disk, so that reading a bucket back has the memory to itself. */
  finishSpill(): FrameBuckets {
    this.flush();
    this.frames.spill();
    return this.frames;
  }
}
