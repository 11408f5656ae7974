import type { KeepNode } from '../../protocol/plan.js';
import { Batch } from '../../storage/codec/batch.js';
import { encodeBatch } from '../../storage/codec/batch-codec.js';
import { withVectors } from '../cache/vectors.js';
import { BlockUpload } from '../outputs/block-upload.js';
import { BatchSink } from '../pipeline/batch-sink.js';
import { ENOUGH, into } from '../pipeline/fragment.js';
import { Pipeline } from '../pipeline/pipeline.js';
import type { Operator, TaskScope } from '../task-scope.js';
import { batchesOf, readAtHand, readStored } from './sources.js';

/** Saves a partition in memory, in an object, or both, and passes it on. The whole of it is kept, even for `first`. */
export const keep: Operator<'keep'> = async (node, downstream, task) => {
  const earlier = task.kept.get(node);
  if (node.memory && earlier?.memoryBytes !== undefined) {
    return readAtHand({ kind: 'cached', key: node.memory.key }, downstream, task);
  }
  if (node.object && earlier?.object) {
    return readStored({ kind: 'stored', block: { uri: node.object.uri, ...earlier.object } }, downstream, task);
  }
  const keeper = new Keeper(node, new Pipeline(downstream, task.code.classes), task);
  const sink = new BatchSink(task.code.classes, keeper);
  await task.run(node.input, into(sink));
  sink.flush();
  await keeper.finish(sink.rows);
};

/** Holds batches back until the partition is whole. One that outgrows memory is streamed on instead. */
class Keeper {
  readonly #upload: BlockUpload | undefined;
  #held: (Batch | Buffer)[] | undefined = [];
  #heldBytes = 0;
  #fits: boolean;
  #enough = false;
  readonly #node: KeepNode;
  readonly #pipeline: Pipeline;
  readonly #task: TaskScope;

  constructor(node: KeepNode, pipeline: Pipeline, task: TaskScope) {
    this.#node = node;
    this.#pipeline = pipeline;
    this.#task = task;
    this.#upload = node.object && new BlockUpload(node.object, task);
    this.#fits = node.memory !== undefined;
    if (node.memory) task.cache.discard(node.memory.key);
  }

  take(batch: Batch): void {
    const { memory } = this.#node;
    const frame = this.#upload || (this.#fits && memory?.encoded) ? encodeBatch(batch) : undefined;
    if (frame) this.#upload?.add(frame);
    if (!this.#held) {
      this.#stream([batch]);
      return;
    }
    const part = frame && memory?.encoded ? frame : memory ? withVectors(batch) : batch;
    const bytes = part instanceof Batch ? part.bytes : part.length;
    if (memory && this.#fits && !this.#task.cache.reserve(memory.group, bytes)) {
      this.#fits = false;
      this.#task.cache.unreserve(this.#heldBytes);
    }
    this.#held.push(part);
    this.#heldBytes += bytes;
    if (!this.#fits && this.#heldBytes > this.#task.workspace.bufferBytes) {
      const held = this.#held;
      this.#held = undefined;
      this.#stream(held);
    }
  }

  async drain(): Promise<void> {
    await this.#upload?.drain();
    if (!this.#held) await this.#pipeline.drain();
  }

  async finish(rows: number): Promise<void> {
    const node = this.#node;
    const task = this.#task;
    const held = this.#held ?? [];
    if (node.memory && this.#fits) task.cache.put(node.memory.group, node.memory.key, held, this.#heldBytes);
    const stored = await this.#upload?.finish();
    task.kept.set(node, {
      node: task.plan.indexOf(node),
      rows,
      memoryBytes: this.#fits ? this.#heldBytes : undefined,
      object: stored && { bytes: stored.bytes, checksum: stored.checksum },
    });
    if (this.#enough) throw ENOUGH;
    await this.#pipeline.feedAll(batchesOf(held));
  }

  #stream(parts: readonly (Batch | Buffer)[]): void {
    try {
      if (!this.#enough) for (const batch of batchesOf(parts)) this.#pipeline.feed(batch);
    } catch (error) {
      if (error !== ENOUGH || !this.#upload) throw error;
      this.#enough = true;
    }
  }
}
