import { lineageOf, type RddNode } from '../plan/rdd-node.js';
import { stateOf } from './rdd-state.js';
import type { Services } from './services.js';
import { type Shuffle, shufflesInto } from './shuffle/shuffle.js';

// A function that is not deterministic can give other rows when lost data is made again. Rows from before and after
// must never be mixed, so each such change opens an epoch, and all that was made from the old rows is dropped.

export function noteChangedShuffle(shuffle: Shuffle, services: Services): void {
  shuffle.changedAt = ++services.counters.epoch;
  void services.cleaner.delete(shuffle.reset('merges'));
  services.restartAffectedJobs();
}

/** For a checkpoint whose remade part differs from the lost one: all of it is written again. */
export function abandonCheckpoint(node: RddNode, services: Services): void {
  const state = stateOf(node);
  state.changedAt = ++services.counters.epoch;
  state.checkpoint = state.checkpoint?.renewed();
  services.restartAffectedJobs();
}

/** For each RDD of the lineage, the last epoch at which its rows may have changed. */
function changeEpochs(root: RddNode): Map<RddNode, number> {
  const epochs = new Map<RddNode, number>();
  for (const node of lineageOf(root)) {
    const { checkpoint, changedAt, validAt } = stateOf(node);
    let epoch = changedAt;
    if (checkpoint?.state.status === 'saved') epoch = Math.max(epoch, validAt);
    else {
      for (const parent of node.parents) epoch = Math.max(epoch, epochs.get(parent) as number);
      for (const shuffle of shufflesInto(node)) epoch = Math.max(epoch, shuffle.changedAt);
    }
    epochs.set(node, epoch);
  }
  return epochs;
}

export function lastChangeOf(root: RddNode, { counters }: Services): number {
  return counters.epoch === 0 ? 0 : (changeEpochs(root).get(root) as number);
}

/** Drops whatever in the lineage was made before its input last changed. */
export function dropStale(root: RddNode, services: Services): void {
  if (services.counters.epoch === 0) return;
  const epochs = changeEpochs(root);
  for (const [node, epoch] of epochs) {
    for (const shuffle of shufflesInto(node)) {
      const parentEpoch = epochs.get(shuffle.parent) ?? 0;
      if (parentEpoch <= shuffle.validAt) continue;
      shuffle.validAt = parentEpoch;
      void services.cleaner.delete(shuffle.reset('maps'));
    }
    const state = stateOf(node);
    if (epoch <= state.validAt) continue;
    state.validAt = epoch;
    if (node.logical.measured) node.physical = undefined;
    if (state.checkpoint?.parts.size) state.checkpoint = state.checkpoint.renewed();
    if (state.blocks) {
      void services.directory.retire(state.blocks);
      state.blocks = services.directory.open(node.id, state.blocks.level);
    }
  }
}
