import { type RddNode, wholeLineageOf } from '../plan/rdd-node.js';
import type { Services } from './services.js';
import type { Shuffle } from './shuffle/shuffle.js';

// A function that is not deterministic can give other rows when lost data is made again. Rows from before and after
// must never be mixed, so each such change opens an epoch, and all that was made from the old rows is dropped.

export function noteChangedShuffle(shuffle: Shuffle, services: Services): void {
  shuffle.changedAt = ++services.counters.epoch;
  void services.cleaner.delete(shuffle.reset('merges'));
  services.restartAffectedJobs();
}

/** For a checkpoint whose remade part differs from the lost one: all of it is written again. */
export function abandonCheckpoint(node: RddNode, services: Services): void {
  node.changedAt = ++services.counters.epoch;
  node.checkpoint = node.checkpoint?.renewed();
  services.restartAffectedJobs();
}

/** For each RDD of the lineage, the last epoch at which its rows may have changed. */
function changeEpochs(root: RddNode): Map<RddNode, number> {
  const epochs = new Map<RddNode, number>();
  for (const node of wholeLineageOf(root)) {
    let epoch = node.changedAt;
    if (node.checkpoint?.saved && !node.checkpoint.damaged) epoch = Math.max(epoch, node.validAt);
    else {
      for (const parent of node.parents) epoch = Math.max(epoch, epochs.get(parent) as number);
      for (const shuffle of node.physical?.shuffles ?? []) epoch = Math.max(epoch, shuffle?.changedAt ?? 0);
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
    for (const shuffle of node.physical?.shuffles ?? []) {
      const parentEpoch = (shuffle && epochs.get(shuffle.parent)) ?? 0;
      if (!shuffle || parentEpoch <= shuffle.validAt) continue;
      shuffle.validAt = parentEpoch;
      void services.cleaner.delete(shuffle.reset('maps'));
    }
    if (epoch <= node.validAt) continue;
    node.validAt = epoch;
    if (node.logical.measured) node.physical = undefined;
    if (node.checkpoint?.parts.size) node.checkpoint = node.checkpoint.renewed();
    if (node.blocks) {
      void services.directory.retire(node.blocks);
      node.blocks = services.directory.open(node.id, node.blocks.level);
    }
  }
}
