import type { KeepNode } from '../../protocol/plan.js';
import { Batch } from '../../storage/codec/batch.js';
import { encodeBatch } from '../../storage/codec/batch-codec.js';
import { withDictionaries } from '../cache/dictionaries.js';
import { withVectors } from '../cache/vectors.js';
import { currentObserver } from '../code/observe.js';
import { BlockUpload } from '../outputs/block-upload.js';
import { BatchSink } from '../pipeline/batch-sink.js';
import { type Downstream, ENOUGH, into } from '../pipeline/fragment.js';
import { Pipeline } from '../pipeline/pipeline.js';
import type { NodeOf, Operator, TaskScope } from '../task-scope.js';
import { send } from './inputs.js';
import { batchesAtHand, batchesOf, readStored } from './sources.js';

/** Saves a partition in memory, in an object, or both, and passes it on. The whole of it is kept, even for `first`. */
export const keep: Operator<'keep'> = async (node, downstream, task) => {
  const copy = keptCopyOf(node, task);
  if (copy?.kind === 'stored') return readStored(copy, downstream, task);
  return send(copy ? await batchesAtHand(copy, task) : await keepWhole(node, downstream, task), downstream, task);
};

/** Where to read a partition that this task has already kept. */
export function keptCopyOf(node: KeepNode, task: TaskScope): NodeOf<'cached' | 'stored'> | undefined {
  const kept = task.kept.get(node);
  if (node.memory && kept?.memoryBytes !== undefined) return { kind: 'cached', key: node.memory.key };
  return node.object && kept?.object && { kind: 'stored', block: { uri: node.object.uri, ...kept.object } };
}

/** Gives the partition's batches, unless it outgrew memory: then its rows have gone to `overflow`, if there is one. */
export async function keepWhole(
  node: KeepNode,
  overflow: Downstream | undefined,
  task: TaskScope,
): Promise<Iterable<Batch>> {
  const keeper = new Keeper(node, overflow && new Pipeline(overflow, task.code.classes), task);
  const sink = new BatchSink(task.code.classes, keeper);
  await task.run(node.input, into(sink));
  sink.flush();
  return keeper.finish(sink.rows);
}

/** Holds batches back until the partition is whole. One that outgrows memory is streamed on instead. */
class Keeper {
  readonly #upload: BlockUpload | undefined;
  #held: (Batch | Buffer)[] | undefined = [];
  #heldBytes = 0;
  #fits: boolean;
  #enough = false;
  readonly #node: KeepNode;
  readonly #pipeline: Pipeline | undefined;
  readonly #task: TaskScope;

  constructor(node: KeepNode, pipeline: Pipeline | undefined, task: TaskScope) {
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
    const part = frame && memory?.encoded ? frame : memory ? withDictionaries(withVectors(batch)) : batch;
    const bytes = part instanceof Batch ? part.bytes : part.length;
    if (memory && this.#fits && !this.#task.cache.reserve(memory.group, bytes, this.#task.workspace.freeBytes)) {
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
    if (!this.#held) await this.#pipeline?.drain();
  }

  async finish(rows: number): Promise<Iterable<Batch>> {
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
      observed: currentObserver()?.count,
    });
    if (this.#enough) throw ENOUGH;
    return batchesOf(held);
  }

  #stream(parts: readonly (Batch | Buffer)[]): void {
    try {
      if (this.#pipeline && !this.#enough) for (const batch of batchesOf(parts)) this.#pipeline.feed(batch);
    } catch (error) {
      if (error !== ENOUGH || !this.#upload) throw error;
      this.#enough = true;
    }
  }
}
