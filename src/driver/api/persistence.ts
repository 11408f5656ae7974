import { randomBytes } from 'node:crypto';
import { UsageError } from '../../errors.js';
import { checkCheckpointName } from '../../storage/checkpoint/catalog.js';
import { BOOLEAN, checkOptions, type Rule, wrongArgument } from '../../validation.js';
import { StorageLevel } from '../plan/storage-level.js';
import { releaseMemory } from '../scheduler/cache/release.js';
import { Checkpoint, type CheckpointTarget } from '../scheduler/checkpoint/checkpoint.js';
import { chooseLayouts } from '../scheduler/checkpoint/kept-stages.js';
import { titleOf } from '../scheduler/describe-lineage.js';
import { stateOf } from '../scheduler/rdd-state.js';
import type { Handle } from './handle.js';
import type { CheckpointOptions } from './operator-types.js';

export const storageLevelOf = ({ node }: Handle): StorageLevel => stateOf(node).blocks?.level ?? StorageLevel.NONE;

export function persist(rdd: Handle, level: StorageLevel): void {
  const { engine, node } = rdd;
  const state = stateOf(node);
  if (!Object.values(StorageLevel).includes(level))
    throw wrongArgument('persist', 'a level such as StorageLevel.DISK_ONLY', level);
  if (level === storageLevelOf(rdd)) return;
  if (state.blocks) {
    throw new UsageError(
      `Cannot change the storage level from ${state.blocks.level.name} to ${level.name}. Call unpersist() first.`,
    );
  }
  state.blocks = engine.services.directory.open(node.id, level);
  engine.freeWhenUnreachable(rdd);
}

export async function unpersist({ engine, node }: Handle): Promise<void> {
  const state = stateOf(node);
  const { blocks } = state;
  state.blocks = undefined;
  if (!blocks || engine.stopped) return;
  await Promise.all([
    engine.services.directory.retire(blocks),
    releaseMemory(blocks.slots, 'retired', engine.services),
  ]);
}

const CHECKPOINT_RULES: Record<keyof CheckpointOptions, Rule> = {
  name: ['a string', (value) => typeof value === 'string'],
  version: ['a string or a number', (value) => typeof value === 'string' || Number.isFinite(value)],
  incremental: BOOLEAN,
  ignoreCodeChanges: BOOLEAN,
};

export function checkpoint(rdd: Handle, given: CheckpointOptions): void {
  const options = checkOptions<CheckpointOptions>('checkpoint', given, CHECKPOINT_RULES);
  const { name = `rdd-${rdd.node.id}-${randomBytes(6).toString('hex')}`, version } = options;
  const { incremental = false, ignoreCodeChanges = false } = options;
  checkCheckpointName(name);
  if (version !== undefined && options.name === undefined)
    throw wrongArgument('checkpoint', 'a name beside its version', given);
  if (incremental && options.name === undefined)
    throw new UsageError("An incremental checkpoint needs a name, by which a later run finds it. Add name: 'totals'.");
  if (ignoreCodeChanges && version === undefined) {
    throw new UsageError(
      'ignoreCodeChanges needs a version beside it, since nothing else would recompute after an edit. Add version: 1, ' +
        'and raise it when an edit changes results.',
    );
  }
  const catalog = rdd.engine.catalog('checkpoint');
  mark(rdd, { name, version, incremental, ignoreCodeChanges, catalog, resumable: options.name !== undefined });
}

export function localCheckpoint(rdd: Handle): void {
  mark(rdd, { name: `local-${rdd.node.id}`, resumable: false });
}

export const isCheckpointed = ({ node }: Handle): boolean => stateOf(node).checkpoint?.committed !== undefined;

export function checkpointFileOf({ node }: Handle): string | undefined {
  const { checkpoint } = stateOf(node);
  return checkpoint?.committed && checkpoint.target.catalog?.uriOf(checkpoint.target.name);
}

function mark(rdd: Handle, target: Omit<CheckpointTarget, 'contextRoot' | 'warn' | 'onCut'>): void {
  const { engine, node } = rdd;
  const state = stateOf(node);
  const earlier = state.checkpoint?.target;
  if (earlier) {
    const sameKind = (earlier.catalog === undefined) === (target.catalog === undefined);
    const options = Object.keys(CHECKPOINT_RULES) as (keyof CheckpointOptions)[];
    if (sameKind && (!target.resumable || options.every((option) => earlier[option] === target[option]))) return;
    throw new UsageError(
      `${titleOf(node)} is already marked for ${earlier.catalog ? `the checkpoint '${earlier.name}'` : 'a local checkpoint'}. ` +
        'For a second one, mark rdd.map((row) => row).',
    );
  }
  const { backend, warn } = engine.services;
  node.version = target.version;
  state.checkpoint = new Checkpoint({
    ...target,
    contextRoot: backend.root,
    warn,
    onCut: cutter(new WeakRef(rdd)),
  });
  if (target.incremental) chooseLayouts(node);
  if (target.catalog) engine.services.shipper.classes.keep(node.classesInUse);
  if (target.catalog) engine.unfinished.add(node);
  else engine.freeWhenUnreachable(rdd);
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
