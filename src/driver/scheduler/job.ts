import type { TaskSuccess } from '../../protocol/task.js';
import { decodeRows } from '../../storage/codec/block.js';
import type { CallSite } from '../closure/call-site.js';
import type { RddNode } from '../plan/rdd-node.js';
import { lineageInfo, withLocation } from './describe-lineage.js';
import { JobWarnings } from './job-warnings.js';
import type { Services } from './services.js';

/** One action. It owns what must happen once however often its tasks run: events, accumulators and warnings. */
export class Job {
  #id: number | undefined;
  readonly #counted = new Set<string>();
  readonly #warnings = new JobWarnings();

  constructor(
    readonly services: Services,
    readonly root: RddNode,
    readonly site: CallSite,
  ) {}

  /** Starts it, the first time, and gives its id. An inspection that needs no task never does, and is no job at all. */
  announce(): number {
    if (this.#id !== undefined) return this.#id;
    const { counters, clock, insight } = this.services;
    const { root, site } = this;
    this.#id = counters.job++;
    const event = withLocation(site, {
      jobId: this.#id,
      time: clock.now(),
      action: site.operator,
      rddId: root.id,
      lineage: [],
    });
    insight.emit('jobStart', Object.defineProperty(event, 'lineage', { get: () => lineageInfo(root) }));
    return this.#id;
  }

  /** Takes a task's additions and warnings, unless the same task has given them already. */
  countOnce(stageKey: string, partition: number, { accumulators, warnings }: TaskSuccess): void {
    if (!accumulators && warnings.length === 0) return;
    const key = `${stageKey}:${partition}`;
    if (this.#counted.has(key)) return;
    this.#counted.add(key);
    const { shipper } = this.services;
    if (accumulators) shipper.applyAccumulatorUpdates(decodeRows(accumulators, shipper.classes));
    for (const warning of warnings) this.#warnings.add(warning);
  }

  end(error?: Error): void {
    const { insight, clock, warn } = this.services;
    for (const message of this.#warnings.messages()) warn(message);
    if (this.#id !== undefined) insight.emit('jobEnd', { jobId: this.#id, time: clock.now(), error });
  }
}
