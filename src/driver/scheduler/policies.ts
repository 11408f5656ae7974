import type { InvokeFault } from '../backends/backend.js';

/** How often a stage looks for stragglers. */
export const STRAGGLER_CHECK_MS = 500;
/** A job fails once nothing at all has been let through for this long. */
export const MAX_THROTTLED_MS = 5 * 60_000;
/** An outage of Lambda or S3 is waited out for this long. */
export const MAX_OUTAGE_MS = 5 * 60_000;
/** A task fails once its input has been lost, and made again, this often. */
export const MAX_LOSSES = 64;
/** A job fails once changing input has made it start over this often. */
export const MAX_RESTARTS = 16;

/** A stage's median is taken over this many of its tasks. */
const RECENT_TASKS = 500;

/** Doubles with each failure in a row. The jitter keeps a thousand tasks from coming back together. */
export function backoffMs(failures: number, fault: InvokeFault | undefined, random: number): number {
  const first = fault === 'unavailable' ? 200 : fault === 'throttled' ? 50 : 20;
  return Math.min(first * 2 ** (failures - 1), 5000) * (0.5 + random / 2);
}

/** How long a task may run before it is raced: without end until half of its stage is done. */
export function stragglerAfterMs(durations: readonly number[], tasks: number): number {
  if (durations.length * 2 < tasks - 1 || durations.length === 0) return Number.POSITIVE_INFINITY;
  const recent = Float64Array.from(durations.slice(-RECENT_TASKS)).sort();
  const median = recent[recent.length >> 1];
  return Math.max(2000, 3 * median);
}

/** How many more partitions `take` tries: as many as those so far suggest, and at most twice as many again. */
export function partitionsToTry(scanned: number, found: number, wanted: number): number {
  if (scanned === 0) return 1;
  return found === 0 ? scanned : Math.min(Math.ceil(((wanted - found) * scanned) / found), 2 * scanned);
}
