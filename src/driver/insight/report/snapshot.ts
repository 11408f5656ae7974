import { basename } from 'node:path';
import type { RddInfo } from '../events.js';
import type { JobRecord, StageRecord } from '../history.js';
import type { RddRecord } from '../rdd-record.js';
import type { Recorder } from '../recorder.js';
import type { JobData, ReportData, StageData, StorageData } from './report-data.js';

/** Copies what the recorder knows now into plain data. */
export function snapshot(recorder: Recorder): ReportData {
  const { history } = recorder;
  const rddIndexes = new Map<string, number>();
  const indexOf = (info: RddInfo) => {
    const text = JSON.stringify(plainRdd(info));
    if (!rddIndexes.has(text)) rddIndexes.set(text, rddIndexes.size);
    return rddIndexes.get(text) as number;
  };
  const jobs = [...history.jobs.values()].map((job) => jobData(job, indexOf));
  return {
    title: basename(process.argv[1] ?? 'lambda-rdd'),
    backend: recorder.backend,
    writtenAt: Date.now(),
    metrics: recorder.metrics(),
    rdds: [...rddIndexes.keys()].map((text) => JSON.parse(text)),
    jobs,
    stages: [...history.stages.values()].map(stageData),
    attempts: history.attempts.toArray(),
    failures: history.failures.toArray(),
    failureCount: history.failures.count,
    storage: [...recorder.ledger.notable].flatMap(storageData),
    checkpoints: recorder.checkpoints.toArray(),
    scans: recorder.scans.toArray(),
    warnings: recorder.warnings.toArray(),
  };
}

// `location` may be a getter of a class, which a spread would miss.
function plainRdd(info: RddInfo): RddInfo {
  return { ...info, location: info.location };
}

function jobData(job: JobRecord, indexOf: (info: RddInfo) => number): JobData {
  const { start, endTime, error, lineageLength } = job;
  const lineage = job.lineage.map((info) => ({ rdd: indexOf(info), computed: 0, hits: 0, ...job.use.get(info.id) }));
  return { ...start, endTime, error, lineage, lineageLength };
}

function stageData({ start, endTime, failed, tally, durations, rows }: StageRecord): StageData {
  return {
    ...start,
    location: start.location,
    endTime,
    failed,
    done: tally.done,
    retries: tally.retries,
    rows: tally.rows,
    shuffleBytes: tally.shuffleBytes,
    spilledBytes: tally.spilledBytes,
    durationSpread: durations.summary(),
    rowSpread: rows.summary(),
  };
}

function storageData({ id, info, storage, computed, hits, misses }: RddRecord): StorageData[] {
  if (!storage) return [];
  const { level, released } = storage;
  const holdings = released ? storage.peak : storage.now;
  const totalPartitions = Math.max(info?.partitions ?? 0, computed.size, holdings.partitions);
  return [{ id, rdd: info && plainRdd(info), level, totalPartitions, released, hits, misses, ...holdings }];
}
