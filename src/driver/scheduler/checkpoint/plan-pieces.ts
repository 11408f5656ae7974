import type { NodeRef } from '../../../protocol/plan.js';
import type { KeptBlock, TaskSuccess } from '../../../protocol/task.js';
import { concatenated } from '../../plan/operators/sources.js';
import type { PlanBuilder } from '../../plan/plan-builder.js';
import type { Fingerprints, RddNode } from '../../plan/rdd-node.js';
import { abandonCheckpoint } from '../changed-input.js';
import { stateOf } from '../rdd-state.js';
import type { Services } from '../services.js';
import type { Checkpoint, Part, Reuse } from './checkpoint.js';
import { commitEarly } from './commit.js';
import { noteObserved, observedAbove } from './observations.js';
import type { Block, Piece } from './pieces.js';
import { keysOfPartition, planUnit, splitIntoUnits, type UnitWork, unitsOfPart } from './units.js';

/** One partition of one RDD that a task is to keep for a checkpoint: as its part, or on the way to it. */
export interface Keeping {
  readonly checkpoint: Checkpoint;
  readonly node: RddNode;
  readonly partition: number;
  /** The task's own, which its functions may ask for. */
  readonly taskPartition: number;
}

/** A piece that an earlier task made, or the work that makes it. */
export type WantedPiece = { readonly keys: Fingerprints } & (
  | { readonly found: Piece; readonly work?: UnitWork }
  | { readonly found: undefined; readonly work: UnitWork }
);

const placeOf = ({ node, partition }: Keeping, index: number): string =>
  `${node.id} ${node.logical.hidden} ${partition} ${index}`;

function wholeKeys(keeping: Keeping, reuse: Reuse): Fingerprints | undefined {
  const keys = keysOfPartition(reuse, keeping.node, keeping.partition);
  return keys && reuse.pieces.keysAt(placeOf(keeping, 0), keys);
}

/** Nothing if the partition is to be computed as any other, and a node if its checkpoint must be written first. */
export function piecesOf(keeping: Keeping): WantedPiece[] | RddNode | undefined {
  const { checkpoint, node, partition, taskPartition } = keeping;
  const { reuse, target } = checkpoint;
  if (!reuse) return undefined;
  const units = target.incremental ? splitIntoUnits(reuse, node, partition) : undefined;
  if (Array.isArray(units)) {
    return units.map((work, index) => {
      const keys = reuse.pieces.keysAt(placeOf(keeping, index), work.keys);
      return { keys, work, found: reuse.pieces.find(keys, taskPartition) };
    });
  }
  if (units) return units;
  const keys = wholeKeys(keeping, reuse);
  const found = keys && reuse.pieces.find(keys, taskPartition);
  return found && [{ keys, found }];
}

/** Reads the pieces that exist, which checks them, and makes the others. */
export function planPieces(
  plan: PlanBuilder,
  keeping: Keeping,
  wanted: readonly WantedPiece[],
  services: Services,
): NodeRef {
  const { checkpoint, node } = keeping;
  const { pieces } = checkpoint.reuse as Reuse;
  const part: Block[] = [];
  const refs = wanted.map(({ keys, found, work }, index) => {
    const files = work?.unit.files ?? [];
    if (!found) {
      return writeBlock(plan, planUnit(work, plan), keeping, (block, kept, success) => {
        part[index] = block;
        noteObserved(node, success.observed?.slice(0, kept.observed), services);
        addPiece(keeping, { ...block, keys }, success, files);
      });
    }
    plan.onDone.push(() => {
      part[index] = found;
      pieces.noteUsed(found, keys, files);
      if (found.origin === 'earlier') noteObserved(node, Object.entries(found.observed));
    });
    return unitsOfPart([found], checkpoint)[0].plan(plan);
  });
  // A task that needed only the first rows has not made the later pieces.
  plan.onDone.push(() => part.filter(Boolean).length === wanted.length && recordPart(keeping, part, services));
  return concatenated(plan, refs);
}

/** Keeps a partition that is computed in one go. */
export function planWhole(plan: PlanBuilder, input: NodeRef, keeping: Keeping, services: Services): NodeRef {
  return writeBlock(plan, input, keeping, (block, _, success) => {
    // Only now, since the same task may have written a checkpoint that it depends on.
    const keys = keeping.checkpoint.reuse && wholeKeys(keeping, keeping.checkpoint.reuse);
    if (keys) addPiece(keeping, { ...block, keys }, success, []);
    recordPart(keeping, [block], services);
  });
}

const isPart = ({ checkpoint, node }: Keeping): boolean => stateOf(node).checkpoint === checkpoint;

function writeBlock(
  plan: PlanBuilder,
  input: NodeRef,
  keeping: Keeping,
  onWritten: (block: Block, kept: KeptBlock, success: TaskSuccess) => void,
): NodeRef {
  const { checkpoint, partition } = keeping;
  const name = `${isPart(keeping) ? 'part' : 'piece'}-${String(partition).padStart(5, '0')}`;
  const uri = plan.writes(checkpoint.addressFor(`${name}-${plan.attemptId}-${plan.nodes.length}`));
  // What is on the way to a part can be made again, so it need not survive a power cut.
  const ref = plan.add({ kind: 'keep', input, object: { uri, durable: checkpoint.durable && isPart(keeping) } });
  plan.onDone.push((success) => {
    const kept = success.kept.find(({ node }) => node === ref);
    if (kept?.object) onWritten({ uri, rows: kept.rows, ...kept.object }, kept, success);
  });
  return ref;
}

function addPiece(
  { checkpoint, node, taskPartition }: Keeping,
  block: Block & Pick<Piece, 'keys'>,
  { askedForPartition }: TaskSuccess,
  files: readonly string[],
): void {
  // A task of another job may end after the commit.
  if (checkpoint.state.status === 'saved') return;
  const partition = askedForPartition ? taskPartition : undefined;
  checkpoint.reuse?.pieces.add({ ...block, observed: observedAbove(node), partition, origin: 'this run' }, files);
}

function recordPart(keeping: Keeping, part: Part, services: Services): void {
  const { checkpoint, node, partition } = keeping;
  if (!isPart(keeping)) return;
  if (!checkpoint.record(partition, part)) abandonCheckpoint(node, services);
  else if (checkpoint.reuse) commitEarly(node, checkpoint, services);
}
