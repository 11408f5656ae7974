import { partOf } from '../../../protocol/need.js';
import type { ShuffleTarget, ShuffleWritten } from '../../../protocol/plan.js';
import { projected, projectsBeforeCombining } from '../../plan/optimizer/rewrite.js';
import { demandOfMapStage } from '../../plan/optimizer/shuffles.js';
import { ruleOf } from '../../plan/partitioner.js';
import type { RddNode } from '../../plan/rdd-node.js';
import { noteChangedShuffle } from '../changed-input.js';
import { mapSideOf } from '../checkpoint/kept-stages.js';
import { noteObserved } from '../checkpoint/observations.js';
import { noteStoredScan } from '../note-scans.js';
import type { Services } from '../services.js';
import { type MissingInput, type TaskSet, upTo } from '../task-set.js';
import type { Shuffle } from './shuffle.js';

/** The tasks that make what is missing of one level of a shuffle. */
export function shuffleTasks(input: MissingInput & { kind: 'shuffle' }, services: Services): TaskSet {
  const { shuffle, level, reader } = input;
  const maps = shuffle.maps(services.backend.root);
  const common = {
    key: `shuffle ${shuffle.id}`,
    node: shuffle.parent,
    site: reader.site,
    partitions: upTo(level.tasks).filter((task) => !level.has(task)),
    isDone: (task) => level.has(task),
    claim: (task) => `shuffle ${level.id}:${task}`,
    accept(written, task, output, { rows }) {
      const same = level.record(
        task,
        (output as { target: ShuffleTarget }).target.uri,
        written as ShuffleWritten,
        rows,
      );
      services.reclaimer.noteStored((written as ShuffleWritten).ends.at(-1) ?? 0);
      if (level === maps) shuffle.keys?.record(task, (written as ShuffleWritten).keyHashes);
      if (level === maps && maps.missing === 0) noteJoinSide(reader, shuffle, maps.bytes, services);
      if (!same) noteChangedShuffle(shuffle, services);
    },
  } satisfies Partial<TaskSet>;

  if (level === maps) {
    const totals = shuffle.mapSide && mapSideOf(reader, shuffle.mapSide);
    const { isExact = true, foresight } = input.reading ?? {};
    const held = { need: shuffle.need, isExact };
    const demand = totals ? held : foresight && demandOfMapStage(reader, shuffle, held);
    noteStoredScan(reader, 'shuffle', partOf(shuffle.need, '1'), services);
    const small = shuffle.sievedBy?.trimmed.find(({ keys }) => keys);
    return {
      ...common,
      asks: foresight && demand && { demand, foresight },
      missing: () =>
        small?.keys?.isGathering ? [{ ...input, shuffle: small, level: small.maps(services.backend.root) }] : [],
      node: totals ?? shuffle.parent,
      kind: 'shuffle',
      computes: true,
      output(plan, root, task) {
        const mapSide = totals ? undefined : shuffle.mapSide;
        if (mapSide && !projectsBeforeCombining(reader)) projected(plan, mapSide(plan, root, task), shuffle.need);
        else {
          const rows = demand && shuffle.need.use !== 'whole' ? projected(plan, root, demand.need) : root;
          mapSide?.(plan, rows, task);
        }
        if (totals && plan.nodes[root].kind === 'concat') reader.logical.mergeTotals?.(plan, root, task);
        // The map side runs the reader's functions.
        plan.onDone.push(({ observed }) => noteObserved(reader, observed, services));
        const target = level.target(task, plan.attemptId, {
          first: 0,
          count: shuffle.partitioner.partitions,
          stride: shuffle.stride,
        });
        plan.writes(target.uri);
        const sieve = small?.keys?.settle();
        return {
          to: 'shuffle',
          target,
          rule: ruleOf(shuffle.partitioner, plan),
          keyQuota: shuffle.keys?.isGathering ? shuffle.keys.quota : undefined,
          sieve: sieve && plan.carry(sieve),
        };
      },
    };
  }
  return {
    ...common,
    kind: 'merge',
    computes: false,
    missing: () => (maps.missing > 0 ? [{ ...input, level: maps }] : []),
    output(plan, _, task) {
      const { segments, first, count } = shuffle.mergeInput(maps, task);
      const target = level.target(task, plan.attemptId, { first, count, stride: 1 });
      plan.owners.add(maps);
      plan.writes(target.uri);
      return { to: 'regroup', target, segments };
    },
  };
}

/** For the advice to broadcast. */
function noteJoinSide(
  { id, site, parents }: RddNode,
  { parent, sievedBy }: Shuffle,
  bytes: number,
  { insight }: Services,
): void {
  if (site.operator !== 'join' && site.operator !== 'leftOuterJoin') return;
  insight.noteJoinSide(id, parent === parents[0] ? 'left' : 'right', {
    rddId: parent.id,
    bytes,
    isSieved: sievedBy !== undefined,
  });
}
