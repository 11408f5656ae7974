import type { Backend } from '../../src/driver/backends/backend.js';
import type { RddInfo, TaskEndEvent } from '../../src/driver/insight/index.js';
import { Insight, type InsightOptions } from '../../src/driver/insight/insight.js';
import { noRequests } from '../../src/protocol/request-counts.js';

export function rdd(id: number, changes: Partial<RddInfo> = {}): RddInfo {
  const parents = id > 0 ? [{ id: id - 1, shuffle: false }] : [];
  const location = `/app/job.ts:${10 + id}`;
  return { id, type: 'MapPartitionsRDD', operator: 'map', location, parents, storageLevel: 'NONE', ...changes };
}

export const partitionsOf = (partition: number, ...ids: number[]) => ids.map((rddId) => ({ rddId, partition }));

/** Plays the scheduler's part, for sizes and timings that a real run cannot be made to give. */
export class Script {
  readonly insight: Insight;
  readonly driverRequests = noRequests();
  private jobs = 0;
  private time = Date.UTC(2026, 0, 1);

  constructor(options: Partial<InsightOptions> = {}, backend: Partial<Backend> = {}) {
    this.insight = new Insight({ backend: 'aws', progress: false, prices: undefined, ...options });
    const store = { requests: this.driverRequests };
    this.insight.attach({ remote: true, memoryMb: 2048, architecture: 'x86_64', store, ...backend } as Backend);
  }

  /** One job of one stage. Attempts take a second, succeed, and have partitions 0, 1, 2…, unless they say otherwise. */
  job(lineage: RddInfo[] | (() => RddInfo[]), attempts: Partial<TaskEndEvent>[], error?: Error): void {
    const { emit } = this.insight;
    const ids = { jobId: this.jobs, stageId: this.jobs++ };
    const start = { ...ids, time: this.time, location: '/app/job.ts:99', rddId: 0 };
    emit('jobStart', {
      ...start,
      action: 'count',
      get lineage() {
        return typeof lineage === 'function' ? lineage() : lineage;
      },
    });
    emit('stageStart', { ...start, kind: 'result', operator: 'count', tasks: attempts.length });
    attempts.forEach((changes, partition) => {
      const task = { ...ids, partition, attempt: 0, speculative: false, time: this.time, ...changes };
      emit('taskStart', task);
      emit('taskEnd', {
        status: 'done',
        containerId: 'a',
        coldStart: false,
        durationMs: 1000,
        rows: 1,
        shuffleBytes: 0,
        spilledBytes: 0,
        requests: noRequests(),
        computed: [],
        cacheHits: [],
        cacheMisses: [],
        ...task,
        startTime: this.time,
        time: this.time + (changes.durationMs ?? 1000),
      });
      this.time += 10;
    });
    emit('stageEnd', { ...ids, time: this.time, failed: error !== undefined });
    emit('jobEnd', { ...ids, time: this.time, error });
  }
}
