import { randomBytes } from 'node:crypto';
import { inspect } from 'node:util';
import { UsageError } from '../../errors.js';
import { checkCheckpointName } from '../../storage/checkpoint/catalog.js';
import { requireOptions, wrongArgument } from '../../validation.js';
import { type CallSite, callSite } from '../closure/call-site.js';
import type { SerializedClosure } from '../closure/shipper.js';
import type { LogicalOperator } from '../plan/rdd-node.js';
import { StorageLevel } from '../plan/storage-level.js';
import { releaseMemory } from '../scheduler/cache/release.js';
import { Checkpoint, type CheckpointTarget } from '../scheduler/checkpoint/checkpoint.js';
import { debugString, titleOf } from '../scheduler/describe-lineage.js';
import type { Handle } from './engine.js';
import type { RDD } from './rdd.js';

/** Options for `checkpoint()`. */
export interface CheckpointOptions {
  /** With a name, a later run whose lineage is the same resumes from it. Default: a generated one, which never resumes. */
  name?: string;
  /** Change it to recompute when something that the lineage does not show has changed, such as a database. */
  version?: string | number;
}

/** @internal */
export function handleOf(operator: string, rdd: unknown): Handle {
  if (rdd instanceof RddBase) return rdd.handle;
  throw wrongArgument(operator, 'an RDD', rdd);
}

/** What every RDD has apart from its operators: identity, persistence and inspection. */
export abstract class RddBase {
  readonly #handle: Handle;

  /** @internal */
  constructor(handle: Handle) {
    this.#handle = handle;
  }

  /** @internal */
  get handle(): Handle {
    return this.#handle;
  }

  /** Unique in its context. */
  get id(): number {
    return this.#handle.node.id;
  }

  /** Names it in the lineage, in advice and in the report. */
  setName(name: string): this {
    if (typeof name !== 'string') throw wrongArgument('setName', 'a string', name);
    this.#handle.node.name = name;
    return this;
  }

  /** Keeps each partition in the container that computes it: `persist(MEMORY_ONLY)`. */
  cache(): this {
    return this.persist();
  }

  /** Keeps each partition, from the next action that computes it until `unpersist()`. The lineage stays. */
  persist(level: StorageLevel = StorageLevel.MEMORY_ONLY): this {
    const { engine, node } = this.#handle;
    if (!Object.values(StorageLevel).includes(level))
      throw wrongArgument('persist', 'a level such as StorageLevel.DISK_ONLY', level);
    if (level === this.getStorageLevel()) return this;
    if (node.blocks) {
      throw new UsageError(
        `Cannot change the storage level from ${node.blocks.level.name} to ${level.name}. Call unpersist() first.`,
      );
    }
    node.blocks = engine.services.directory.open(node.id, level);
    engine.freeWhenUnreachable(this.#handle);
    return this;
  }

  /** Frees its memory and objects, and sets its level back to `NONE`. */
  async unpersist(): Promise<this> {
    const { engine, node } = this.#handle;
    const { blocks } = node;
    node.blocks = undefined;
    if (blocks && !engine.stopped) {
      await Promise.all([
        engine.services.directory.retire(blocks),
        releaseMemory(blocks.slots, 'retired', engine.services),
      ]);
    }
    return this;
  }

  /** The level given to `persist()`, or `NONE`. */
  getStorageLevel(): StorageLevel {
    return this.#handle.node.blocks?.level ?? StorageLevel.NONE;
  }

  /** Has the next action save it for good, in the pass that computes it anyway, and then cut its lineage. */
  checkpoint(options: CheckpointOptions = {}): this {
    const { engine, node } = this.#handle;
    requireOptions('checkpoint', options, ['name', 'version']);
    const { name = `rdd-${node.id}-${randomBytes(6).toString('hex')}`, version } = options;
    checkCheckpointName(name);
    if (
      version !== undefined &&
      (options.name === undefined || !(typeof version === 'string' || Number.isFinite(version)))
    ) {
      throw wrongArgument('checkpoint', 'a name, and a string or a number as its version', options);
    }
    return this.#mark({ name, version, catalog: engine.catalog('checkpoint'), resumable: options.name !== undefined });
  }

  /** Cuts the lineage like `checkpoint()`, but into the ephemeral store. If that loses a part, nothing can remake it. */
  localCheckpoint(): this {
    return this.#mark({ name: `local-${this.id}`, resumable: false });
  }

  /** Whether its checkpoint has been saved or resumed. */
  isCheckpointed(): boolean {
    return this.#handle.node.checkpoint?.saved !== undefined;
  }

  /** Where its checkpoint is, once saved; `checkpointFile()` takes this. A local checkpoint has no such place. */
  getCheckpointFile(): string | undefined {
    const { checkpoint } = this.#handle.node;
    return checkpoint?.saved && checkpoint.target.catalog?.uriOf(checkpoint.target.name);
  }

  /** Lists the input files if it must, and samples the keys of a sort. */
  getNumPartitions(): Promise<number> {
    const { engine, node } = this.#handle;
    return engine.run(this.#handle, {
      site: callSite('getNumPartitions'),
      inspects: true,
      body: () => node.partitions,
    });
  }

  /** The lineage, laid out as in Spark. */
  toDebugString(): Promise<string> {
    const { engine, node } = this.#handle;
    return engine.run(this.#handle, { site: callSite('toDebugString'), inspects: true, body: () => debugString(node) });
  }

  /** Its type, its id and where it was made. */
  toString(): string {
    return titleOf(this.#handle.node);
  }

  /** @internal */
  [inspect.custom](): string {
    return this.toString();
  }

  /** @internal */
  get [Symbol.for('lambda-rdd.driver-only')](): string {
    return 'an RDD';
  }

  /** @internal */
  capture(site: CallSite, ...values: unknown[]): SerializedClosure {
    return this.#handle.engine.services.shipper.capture(values, site);
  }

  /** @internal */
  derive<U>(
    site: CallSite,
    logical: LogicalOperator,
    code?: SerializedClosure,
    others: readonly unknown[] = [],
  ): RDD<U> {
    const parents = [this.#handle, ...others.map((other) => handleOf(site.operator, other))];
    // Named through the instance, because RDD extends this class.
    return Reflect.construct(this.constructor, [this.#handle.engine.derive(site, parents, logical, code)]);
  }

  #mark(target: Pick<CheckpointTarget, 'name' | 'version' | 'catalog' | 'resumable'>): this {
    const { engine, node } = this.#handle;
    const earlier = node.checkpoint?.target;
    if (earlier) {
      const sameKind = (earlier.catalog === undefined) === (target.catalog === undefined);
      if (sameKind && (!target.resumable || (earlier.name === target.name && earlier.version === target.version)))
        return this;
      throw new UsageError(
        `${this} is already marked for ${earlier.catalog ? `the checkpoint '${earlier.name}'` : 'a local checkpoint'}. ` +
          'For a second one, mark rdd.map((row) => row).',
      );
    }
    const { backend, warn } = engine.services;
    node.checkpoint = new Checkpoint({
      ...target,
      contextRoot: backend.root,
      warn,
      onCut: cutter(new WeakRef(this.#handle)),
    });
    if (target.catalog) engine.unfinished.add(node);
    else engine.freeWhenUnreachable(this.#handle);
    return this;
  }
}

/** The node keeps this function, so it must not keep the handle. */
function cutter(held: WeakRef<Handle>): () => void {
  return () => {
    const handle = held.deref();
    if (!handle) return;
    handle.parents = [];
    handle.engine.unfinished.delete(handle.node);
  };
}
