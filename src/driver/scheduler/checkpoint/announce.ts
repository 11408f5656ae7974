import { basename } from 'node:path';
import { totalOf } from '../../../storage/checkpoint/manifest.js';
import { lineageOf, type RddNode } from '../../plan/rdd-node.js';
import { stateOf } from '../rdd-state.js';
import type { Services } from '../services.js';
import type { Checkpoint, Reuse } from './checkpoint.js';
import { listed } from './recipe.js';

// Says what a checkpoint reused and what it computed: in an event, and in one line if there was an earlier run.

/** A name that one context writes this often is taken for a loop's, even if no round is made from the last. */
const LOOP_WRITES = 5;
/** How often each context has written each name. */
const writes = new WeakMap<Services, Map<string, number>>();

export function announce(node: RddNode, checkpoint: Checkpoint, services: Services): void {
  const { target, reuse, committed } = checkpoint;
  const { name } = target;
  const resumed = committed?.resumed === true;
  const blocks = checkpoint.blocks();
  const usage = reuse?.pieces.usage;
  const counts = {
    reusedPieces: resumed ? blocks.length : (usage?.reused.size ?? 0),
    computedPieces: resumed ? 0 : (usage?.computed.size ?? blocks.length),
    reusedFiles: [...(usage?.filesReused ?? [])].filter((file) => !usage?.filesRead.has(file)).length,
    readFiles: usage?.filesRead.size ?? 0,
  };
  services.insight.emit('checkpoint', {
    time: services.clock.now(),
    rddId: node.id,
    name,
    uri: checkpoint.folder,
    resumed,
    rows: totalOf(blocks, 'rows'),
    bytes: totalOf(blocks, 'bytes'),
    ...counts,
    reason: reuse?.change,
  });
  const isLoop = !resumed && target.resumable && warnOfLoop(node, checkpoint, services);
  if (counts.reusedPieces === 0 && !resumed) {
    if (reuse?.change && !isLoop) services.warn(`Checkpoint '${name}' was computed again, because ${reuse.change}.`);
    return;
  }
  const line = resumed
    ? `Resumed checkpoint '${name}' of ${committed.manifest?.createdAt} from ${checkpoint.folder}, skipping the work before it.`
    : reuseLine(name, counts, reuse as Reuse);
  const skipsAdditions = lineageOf(node).some(({ code }) => code?.usesAccumulators);
  services.warn(line + (skipsAdditions ? ' That work adds to accumulators, which will not have its additions.' : ''));
}

function reuseLine(
  name: string,
  { reusedPieces, computedPieces, reusedFiles, readFiles }: Record<string, number>,
  { pieces: { usage } }: Reuse,
): string {
  const read = readFiles > 0 ? listed(Array.from(usage.filesRead, (file) => basename(file))) : 'none';
  const what =
    reusedFiles > 0
      ? `read ${read}, and reused earlier work for ${reusedFiles} of ${reusedFiles + readFiles} input files`
      : `computed ${computedPieces}, and reused ${reusedPieces} of ${reusedPieces + computedPieces} pieces from an earlier run`;
  return `Checkpoint '${name}' ${what}${usage.mixed ? ', made by other code as ignoreCodeChanges allows' : ''}.`;
}

/** Says whether the name is being written over and over, which it warns of once. */
function warnOfLoop(node: RddNode, { folder, target }: Checkpoint, services: Services): boolean {
  const counts = writes.get(services) ?? new Map<string, number>();
  writes.set(services, counts);
  const before = counts.get(folder) ?? 0;
  if (before >= LOOP_WRITES) return true;
  const isNamesake = (each: RddNode): boolean => each !== node && stateOf(each).checkpoint?.folder === folder;
  // Being written again and again is what an incremental checkpoint is for.
  const count = lineageOf(node).some(isNamesake) ? LOOP_WRITES : before + Number(!target.incremental);
  counts.set(folder, count);
  if (count < LOOP_WRITES) return false;
  services.warn(
    `Checkpoint '${target.name}' is written again in each round of a loop, at ${basename(node.site.location)}. A rerun then ` +
      'starts from the first round, and every copy stays for a day. Give each round its own name and delete the one ' +
      'before: see "Loops" in docs/persistence.md.',
  );
  return true;
}
