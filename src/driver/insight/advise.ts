import type { Advice } from './advice.js';
import type { RddInfo } from './events.js';
import { formatBytes, formatDuration, formatUsd, plural } from './format.js';
import type { RddRecord } from './rdd-record.js';
import type { Tariff } from './tariff.js';

/** Their rows are at hand already, so a cache would only copy them. */
const NOT_WORTH_CACHING = /^(ParallelCollection|Empty|ReliableCheckpoint|LocalCheckpoint)RDD$/;

/** A shorter wait for slots is not worth a new stack. */
const MIN_QUEUED_MS = 250;

type Rule = (record: RddRecord, info: RddInfo) => { text: (saving: string) => string; savedMs: number } | undefined;

const recomputed: Rule = ({ computed, unpersisted }, info) => {
  // A peek at a few partitions, such as first(), is no reason to cache them all.
  if (unpersisted.repeats * 2 <= computed.size) return undefined;
  if (info.checkpoint || NOT_WORTH_CACHING.test(info.type)) return undefined;
  const times = Math.round(1 + unpersisted.repeats / computed.size);
  return {
    text: (saving) =>
      `was computed ${times === 2 ? 'twice' : `${times} times`}. Calling cache() on it would have saved ${saving}.`,
    savedMs: unpersisted.ms,
  };
};

const neverReused: Rule = ({ storage, hits, persisted }, info) => {
  if (!storage?.peak.partitions || hits > 0 || persisted.repeats > 0 || info.checkpoint) return undefined;
  const size = formatBytes(storage.peak.memoryBytes + storage.peak.diskBytes);
  return {
    text: () => `was cached (${size}) and never reused. Remove its cache() or persist() to free the room.`,
    savedMs: 0,
  };
};

const doesNotFit: Rule = ({ storage, computed, persisted }) => {
  if (!storage) return undefined;
  const rejected = storage.rejected.size;
  const evicted = persisted.repeats > 0 ? storage.evicted.size : 0;
  if (rejected + evicted === 0) return undefined;
  const share = `${rejected || evicted} of ${plural(Math.max(computed.size, rejected, evicted), 'partition')}`;
  const fate = rejected > 0 ? 'found no room' : 'had to make room for other RDDs';
  return {
    text: (saving) =>
      `does not fit ${storage.level ?? 'its storage level'}: ${share} ${fate}. ` +
      'Use persist(StorageLevel.MEMORY_AND_DISK), or raise cacheMb' +
      (persisted.repeats > 0 ? `, to save ${saving}.` : '.'),
    savedMs: persisted.ms,
  };
};

const tooFewSlots: Rule = ({ queued, storage }) => {
  if (!queued || queued.ms < MIN_QUEUED_MS || !storage?.peak.memoryBytes) return undefined;
  return {
    text: () =>
      `is cached in ${plural(queued.slots, 'slot')}, so its tasks ran ${queued.slots} at a time though parallelism is ` +
      `${queued.parallelism}. That cost up to ${formatDuration(queued.ms)}. Raise the stack's \`slots\`, set it to ` +
      "'on-demand', or use persist(StorageLevel.DISK_ONLY).",
    savedMs: queued.ms,
  };
};

const shouldBroadcast: Rule = ({ lopsided }, { operator }) => {
  if (!lopsided || (lopsided.small === 'left' && operator !== 'join')) return undefined;
  const { small, smallBytes, largeBytes, ms } = lopsided;
  const method = operator === 'join' ? 'broadcastJoin' : 'broadcastLeftOuterJoin';
  return {
    text: (saving) =>
      `shuffled ${formatBytes(largeBytes)} to meet ${formatBytes(smallBytes)}. ` +
      `${method}${small === 'left' ? ', with the two sides swapped,' : ''} shuffles nothing, and would have saved ${saving}.`,
    savedMs: ms,
  };
};

const narrowThePath: Rule = ({ overlisted }) =>
  overlisted && {
    text: () =>
      `listed ${plural(overlisted.files, 'file')}, and a filter skipped ${overlisted.skippedFiles.toLocaleString('en-US')} of them. To spare the listing, ` +
      "name the wanted folders in globs such as 'lake/day=2024-03-*', which keep their column.",
    savedMs: 0,
  };

const RULES: readonly [Advice['kind'], Rule][] = [
  ['recomputed', recomputed],
  ['does-not-fit', doesNotFit],
  ['too-few-slots', tooFewSlots],
  ['should-broadcast', shouldBroadcast],
  ['narrow-the-path', narrowThePath],
  ['never-reused', neverReused],
];

/** The advice that holds for one RDD, of the kinds that are `wanted`. */
export function advise(record: RddRecord, tariff: Tariff, wanted = (_kind: Advice['kind']) => true): Advice[] {
  const { info } = record;
  if (!info || info.internal) return [];
  return RULES.flatMap(([kind, rule]) => {
    const finding = wanted(kind) && rule(record, info);
    if (!finding) return [];
    const { id: rddId, name, operator, location } = info;
    const { savedMs } = finding;
    const savedUsd = kind === 'too-few-slots' ? 0 : tariff.timeCostUsd(savedMs);
    const saving = `up to ${formatDuration(savedMs)} of task time (${formatUsd(savedUsd)} on Lambda)`;
    const subject = `RDD ${name === undefined ? rddId : `"${name}"`} (${operator} at ${location})`;
    return [
      { kind, rddId, name, operator, location, message: `${subject} ${finding.text(saving)}`, savedMs, savedUsd },
    ];
  });
}
