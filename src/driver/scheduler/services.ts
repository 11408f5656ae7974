import type { ContextSettings } from '../../protocol/task.js';
import type { Backend } from '../backends/backend.js';
import type { Shipper } from '../closure/shipper.js';
import type { Insight } from '../insight/insight.js';
import type { AssetStore } from './asset-store.js';
import type { BlockDirectory } from './cache/block-directory.js';
import type { Claims } from './claims.js';
import type { Cleaner } from './cleaner.js';
import type { Clock } from './clock.js';
import type { Reclaimer } from './reclaimer.js';
import type { SlotPool } from './slot-pool.js';

export interface SchedulerSettings {
  readonly context: ContextSettings;
  readonly maxAttempts: number;
  readonly maxResultBytes: number;
  readonly maxCostUsd: number | undefined;
  readonly speculation: boolean;
  readonly optimize: boolean;
}

/** What a scheduler is handed. */
export interface Collaborators {
  readonly backend: Backend;
  readonly shipper: Shipper;
  readonly insight: Insight;
  readonly clock: Clock;
  readonly settings: SchedulerSettings;
}

/** What all the jobs of one context share. */
export interface Services extends Collaborators {
  readonly pool: SlotPool;
  readonly claims: Claims;
  readonly assets: AssetStore;
  readonly directory: BlockDirectory;
  readonly cleaner: Cleaner;
  readonly reclaimer: Reclaimer;
  readonly counters: Record<'rdd' | 'job' | 'stage' | 'attempt' | 'epoch', number>;
  warn(message: string): void;
  /** As `warn`, but at most once a minute however many requests meet the outage. */
  warnOfOutage(message: string): void;
  /** Call after marking data as changed at the current epoch: every job that depends on it starts over. */
  restartAffectedJobs(): void;
}
