import { noRequests } from '../../protocol/request-counts.js';
import type { TaskEndEvent } from './events.js';

/** Exact sums over any number of attempts, in constant space. */
export class Tally {
  invocations = 0;
  throttled = 0;
  billedMs = 0;
  coldStarts = 0;
  slotStarts = 0;
  retries = 0;
  done = 0;
  rows = 0;
  shuffleBytes = 0;
  spilledBytes = 0;
  hits = 0;
  misses = 0;
  readonly requests = noRequests();

  add(task: TaskEndEvent): void {
    this.invocations++;
    if (task.status === 'throttled') this.throttled++;
    else this.billedMs += Math.ceil(task.durationMs);
    if (task.coldStart) this.coldStarts++;
    if (task.coldStart && task.slot !== undefined) this.slotStarts++;
    this.requests.get += task.requests.get;
    this.requests.put += task.requests.put;
    this.requests.list += task.requests.list;
    this.requests.delete += task.requests.delete;
    if (task.status !== 'done') return;
    this.done++;
    this.rows += task.rows;
    this.shuffleBytes += task.shuffleBytes;
    this.spilledBytes += task.spilledBytes;
    this.hits += task.cacheHits.length;
    this.misses += task.cacheMisses.length;
  }
}
